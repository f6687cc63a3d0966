"""Running sources apart from the service, towards its HTTP API or Kafka."""

import logging
import threading
from collections.abc import Callable, Mapping
from contextlib import closing
from urllib.parse import quote

import msgspec

from wearcast import InputError
from wearcast_services.client import Client, Destination
from wearcast_services.config.sources import SourceBase
from wearcast_services.events.arrow import fits_arrow, write_arrow
from wearcast_services.events.batch import Batch, Parcel
from wearcast_services.events.prepared import Prepared
from wearcast_services.events.types import Rejection
from wearcast_services.sources.running import Runner
from wearcast_services.store.database import Store
from wearcast_services.store.sources import SourceStatus

_log = logging.getLogger(__name__)
_EVENTS_A_POST, _REJECTIONS_A_POST = 2_000, 200


class SourceReport(msgspec.Struct):
    """What ``POST /v1/sources/{source}`` takes."""

    status: SourceStatus | None = None
    rejections: list[Rejection] = []


def forward(
    sources: Mapping[str, SourceBase],
    store: Store,
    destination: Callable[[], Destination],
    api: str | None,
    stop: threading.Event,
) -> None:
    """Until ``stop`` is set. Each source opens a ``destination``, and the statuses also go to ``api``."""

    def deliverer(name: str) -> Callable[[Batch], object]:
        to = destination()
        return (
            (lambda batch: _post(to, name, batch))
            if isinstance(to, Client)
            else lambda batch: to.send(Prepared.of(batch))
        )

    client, trouble = Client(api) if api else None, ""
    with closing(Runner(store, deliverer, in_service=False)) as runner:
        while not stop.is_set():
            try:
                for name, status in runner.follow(sources).items():
                    if client:
                        _report(client, name, SourceReport(status))
            except (OSError, InputError) as error:
                if str(error) != trouble:
                    _log.warning("can't report on the sources: %s", error)
                trouble = str(error)
            stop.wait(1.0)


def _post(client: Client, name: str, batch: Batch) -> None:
    if batch.readings.assets and fits_arrow(batch.readings):
        client.send(Parcel(write_arrow(batch.readings)))
        events = [entry.event for entry in batch.entries]
    else:
        events = [entry.event for entry in batch.events()]
    for start in range(0, len(events), _EVENTS_A_POST):
        client.send(Parcel(msgspec.json.Encoder().encode_lines(events[start : start + _EVENTS_A_POST])))
    for start in range(0, len(batch.rejections), _REJECTIONS_A_POST):
        _report(client, name, SourceReport(rejections=batch.rejections[start : start + _REJECTIONS_A_POST]))


def _report(client: Client, name: str, report: SourceReport) -> None:
    client.request("POST", f"/v1/sources/{quote(name, safe='')}", data=msgspec.json.encode(report))
