"""The flags of commands that listen."""

import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import click

from wearcast_services.api.server import listen
from wearcast_services.dashboard_process import dashboard_process

host_option = click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Any address but loopback needs WEARCAST_READ_TOKEN and WEARCAST_WRITE_TOKEN.",
)
port_option = click.option(
    "--port", type=click.IntRange(0, 65535), default=8700, show_default=True, help="The port of the API."
)
dashboard_port_option = click.option(
    "--dashboard-port",
    type=click.IntRange(0, 65535),
    help="The port of the dashboard.  [default: 8701, or the port after --port]",
)


class Dashboard(NamedTuple):
    url: str
    process: subprocess.Popen[bytes]


def local_url(listener: socket.socket) -> str:
    """Where this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def dashboard_beside(api: str, host: str, port: int, flag: str = "--dashboard-port") -> Iterator[Dashboard]:
    with listen(host, port, flag) as probe:  # so that a busy port is our message, not Streamlit's
        url, port = local_url(probe), probe.getsockname()[1]
    with dashboard_process(api, host, port) as process:
        yield Dashboard(url, process)


def dashboard_port_for(port: int, chosen: int | None) -> int:
    return chosen if chosen is not None else port and (port + 1) % 65536
