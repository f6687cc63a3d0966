"""``python -m wearcast_dashboard API_URL HOST PORT``: runs until its standard input closes."""

import gc
import importlib
import os
import sys
import threading
from pathlib import Path

from streamlit import net_util
from streamlit.web import cli


def _exit_with_parent() -> None:
    while os.read(0, 1024):
        pass
    os._exit(0)


def main(api: str, host: str, port: str) -> None:
    os.environ["WEARCAST_API"] = api
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for slow in ("altair", "pandas", "pyarrow"):  # now, and not while the first visitor waits
        importlib.import_module(slow)
    gc.freeze()  # Streamlit collects garbage after every run of a page
    # Faced with an origin that it doesn't know, Streamlit would ask the internet for our public address.
    for look_up in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, look_up, lambda: None)
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": "true",
        "server.fileWatcherType": "none",
        "server.maxUploadSize": "64",
        "runner.magicEnabled": "false",
        "browser.gatherUsageStats": "false",
        "client.toolbarMode": "minimal",
        "client.showErrorDetails": "none",
        "client.showErrorLinks": "false",
        "logger.hideWelcomeMessage": "true",
        "logger.enableRich": "false",
        "logger.level": "warning",
        "global.disableWidgetStateDuplicationWarning": "true",
        "global.developmentMode": "false",
        "theme.base": "light",
        "theme.primaryColor": "#0072b2",
        "theme.textColor": "#1c2630",
        "theme.secondaryBackgroundColor": "#f1f4f7",
        "theme.baseFontSize": "15",
    }
    if public := os.environ.get("WEARCAST_DASHBOARD_URL"):  # behind a proxy that rewrites Host
        options["server.corsAllowedOrigins"] = public
    flags = [f"--{name}={value}" for name, value in options.items()]
    cli.main(["run", str(Path(__file__).with_name("app.py")), *flags], prog_name="streamlit")


if __name__ == "__main__":
    main(*sys.argv[1:])
