"""``wearcast worker``."""

import logging
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

import click

from wearcast import InputError
from wearcast_services.access import tokens_for
from wearcast_services.api.server import listen
from wearcast_services.cli.commands.topics import kafka_option
from wearcast_services.cli.options.store import config_option, open_store, store_option
from wearcast_services.cli.render.output import note
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.kafka.worker.process import Worker

_METRICS_PORTS = range(8710, 8730)


@click.command()
@kafka_option
@store_option
@config_option
@click.option("--metrics-host", default="127.0.0.1", show_default=True, help="Any wider needs the tokens.")
@click.option(
    "--metrics-port",
    type=click.IntRange(0, 65535),
    help="For /metrics and /healthz.  [default: the first free one from 8710]",
)
@click.option(
    "--session-timeout",
    type=click.FloatRange(1, 1800),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long a silent worker keeps its partitions.",
)
def command(
    kafka: str,
    store: str,
    config: Path | None,
    metrics_host: str,
    metrics_port: int | None,
    session_timeout: float,
) -> None:
    """Consume events from Kafka into the store. Start more workers to share the partitions."""
    settings, tokens = kafka_settings(kafka), tokens_for(metrics_host)
    listener = _listen(metrics_host, metrics_port)
    worker = Worker(settings, open_store(store, config))
    note(f"Metrics on http://{metrics_host}:{listener.getsockname()[1]}/metrics")
    status = 1
    try:
        worker.run(listener, tokens, session_timeout)
        status = 0
    except (InputError, OSError) as error:
        note(f"Error: {error}")
    except KeyboardInterrupt:
        status = 0
    except BaseException:
        logging.getLogger(__name__).exception("the worker ends; its last batch will be read again")
    # Faust's consumer thread is no daemon: stuck on a broker that is gone, it would keep us alive.
    sys.stderr.flush()
    os._exit(status)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        for candidate in _METRICS_PORTS:
            with suppress(InputError):
                return listen(host, candidate)
    return listen(host, port or 0, "--metrics-port")
