"""The ``--to`` flag of commands that send events."""

import click

from wearcast_services.cli.render.output import note
from wearcast_services.client import DEFAULT_URL, Client, Destination

to_option = click.option(
    "--to",
    default=DEFAULT_URL,
    show_default=True,
    help="The service, http://HOST:PORT, or kafka://HOST:PORT.",
)


def open_destination(address: str) -> Destination:
    if address.startswith("kafka://"):
        # Imported here, so that sending over HTTP doesn't wait for Kafka's client to load.
        from wearcast_services.kafka.sending import KafkaDestination
        from wearcast_services.kafka.settings import kafka_settings

        return KafkaDestination(kafka_settings(address), on_wait=note)
    return Client(address, on_wait=note)
