"""``wearcast topics``."""

from contextlib import closing
from typing import Any

import click

from wearcast import InputError
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
from wearcast_services.kafka.cluster import CHANNELS, DEFAULT_PARTITIONS, Cluster
from wearcast_services.kafka.lag import TopicOffsets
from wearcast_services.kafka.layout import read_layout
from wearcast_services.kafka.settings import kafka_settings
from wearcast_services.store.database import Store
from wearcast_services.store.shards import stored_offsets

kafka_option = click.option(
    "--kafka", required=True, metavar="HOST:PORT", help="A broker, or several with commas between."
)


@click.command()
@kafka_option
@click.option(
    "--partitions",
    type=click.IntRange(1, 10_000),
    help=f"The most workers that can share the load. It can't change later.  [default: {DEFAULT_PARTITIONS}]",
)
@click.option(
    "--replicas", type=click.IntRange(1, 100), help="Copies of each new topic.  [default: the broker's]"
)
@click.option("--store", envvar="WEARCAST_STORE", metavar="PATH_OR_URL", help="Show the lag of this store.")
@json_option
def command(
    kafka: str, partitions: int | None, replicas: int | None, store: str | None, as_json: bool
) -> None:
    """Create the topics that are missing, and show how far the store lags behind them."""
    settings = kafka_settings(kafka)
    stored, bound = None, None
    if store:
        with closing(Store(store, create=False)) as database, database.read() as connection:
            stored, layout = stored_offsets(connection), read_layout(connection)
        bound = layout.partitions if layout else None
    with closing(Cluster(settings)) as cluster:
        count = cluster.ensure_inputs(partitions or bound, replicas)
        if partitions not in (None, count):
            raise InputError(f"the input topics exist with {count} partitions, and that can't change")
        cluster.ensure_outputs(count, replicas)
        topics = cluster.describe([*settings.inputs, *map(settings.output, CHANNELS)])
        survey = TopicOffsets(0.0, topics, cluster.spans(topics))
    lag = survey.lag(stored or {})
    rows: list[dict[str, Any]] = []
    for name, topic in topics.items():
        keys = [(name, number) for number in range(topic.partitions) if number not in topic.leaderless]
        lags = [lag[key] for key in keys] if stored is not None and name in settings.inputs else None
        rows.append(
            {
                "topic": name,
                "partitions": topic.partitions,
                "messages": sum(survey.spans[key].end - survey.spans[key].start for key in keys),
                "lag": None if lags is None else sum(lags),
                "lag_by_partition": lags,
            }
        )
    if as_json:
        return print_json(rows)
    headers = ("topic", "partitions", "messages", "lag")
    print_table(headers, [[row[header] for header in headers] for row in rows])
    if stored is None:
        note("Add --store to see the lag: the workers keep their offsets there.")
