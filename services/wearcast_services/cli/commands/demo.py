"""``wearcast demo``."""

import signal
import tempfile
import threading
import time
import webbrowser
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import click

from wearcast import InputError
from wearcast_services.access import tokens_for
from wearcast_services.api.hosting import host_service
from wearcast_services.api.server import listen
from wearcast_services.cli.commands.simulate import simulation_options
from wearcast_services.cli.options import server
from wearcast_services.cli.options.store import open_store
from wearcast_services.cli.render.output import note, progress_bar
from wearcast_services.client import Client
from wearcast_services.simulator.fleet import SimulatedFleet, stream
from wearcast_services.simulator.precompile import precompiling
from wearcast_services.simulator.preparation import prepare
from wearcast_services.simulator.register import STOCK
from wearcast_services.store.database import Store
from wearcast_services.store.work import stock

_HOST = "127.0.0.1"


@click.command()
@server.port_option
@server.dashboard_port_option
@click.option("--no-browser", is_flag=True, help="Don't open the dashboard in a browser.")
@simulation_options
def command(
    port: int, dashboard_port: int | None, no_browser: bool, assets: int, seed: int, seconds_per_day: float
) -> None:
    """Watch a simulated fleet of pumps and fans on the dashboard, until Ctrl-C. Nothing is kept."""
    tokens, stop = tokens_for(_HOST), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):  # also while training, and when run in the background
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(listen(_HOST, port))
        api, beside = (
            server.local_url(listener),
            server.dashboard_port_for(port, dashboard_port),
        )
        dashboard = stack.enter_context(server.dashboard_beside(api, _HOST, beside))
        folder = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="wearcast-demo-", ignore_cleanup_errors=True)
            )
        )
        note(f"Simulating {assets} pumps and fans, until Ctrl-C. The first start also compiles kernels.")
        stack.enter_context(precompiling())
        with progress_bar() as progress:
            config = prepare(folder, seed, progress)
        store = stack.enter_context(closing(open_store(str(folder / "demo.db"), config)))
        _fill_storeroom(store)
        stack.callback(stop.set)

        def announce() -> None:
            note(f"Dashboard on {dashboard.url}\nAPI and metrics on {api}\nThe simulated fleet is live.")
            if not no_browser:
                webbrowser.open(dashboard.url)

        def feed() -> None:
            try:
                stream(SimulatedFleet(assets, seed), Client(api), seconds_per_day, stop, announce)
            except InputError as error:
                if not stop.is_set():
                    note(f"The simulator stopped: {error}")

        host_service(store, listener, tokens, threading.Thread(target=feed, daemon=True).start)


def _fill_storeroom(store: Store) -> None:
    with store.write() as connection:
        for name, counts in STOCK.items():
            stock.save(connection, stock.Stock(name, *counts), "counted", "simulator", time.time())
