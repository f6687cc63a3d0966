"""The simulated fleet's events: two years of records, then a live stream."""

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from functools import partial
from itertools import count, pairwise
from typing import Any

import msgspec

from wearcast_services.client import Client, Destination
from wearcast_services.engine.report import iso_time
from wearcast_services.events.batch import Parcel
from wearcast_services.simulator.compressor import READINGS_A_DAY, Compressor
from wearcast_services.simulator.machine import Machine
from wearcast_services.simulator.register import description

_RECORDED_DAYS = 730
_MONITORED_DAYS = 180
_BACKFILL_DAYS = 30  # a batch
_ASSETS_PER_COMPRESSOR, _MOST_COMPRESSORS = 40, 5
_QUIRKS = {3: "hard duty", 11: "stuck", 58: "hard duty"}


class SimulatedFleet:
    def __init__(self, assets: int, seed: int) -> None:
        compressors = min(max(assets // _ASSETS_PER_COMPRESSOR, 2), _MOST_COMPRESSORS) * (assets >= 20)
        self.compressors = [
            Compressor(f"compressor-{n:03}", seed, drifts=n == 2) for n in range(1, compressors + 1)
        ]
        assets -= compressors
        pumps = round(0.65 * assets)
        names = [("pump", n) for n in range(1, pumps + 1)] + [
            ("fan", n) for n in range(1, assets - pumps + 1)
        ]
        self.machines = [
            Machine(f"{layout}-{number:03}", layout, seed, _QUIRKS.get(number)) for layout, number in names
        ]

    def batch(self, days: Iterable[int], seconds: Callable[[float], float]) -> bytes:
        """JSON Lines. Every event has an id, so a second run with the same seed is all duplicates."""
        events = []
        for day in days:
            stamp = iso_time(seconds(day))
            if day == -_RECORDED_DAYS:
                events += [description(machine.name) for machine in self.machines]
            if day == -_MONITORED_DAYS:
                events += [description(compressor.name) for compressor in self.compressors]
            for machine in self.machines:
                happenings = machine.day(day, monitored=day >= -_MONITORED_DAYS)
                for number, fields in enumerate(
                    [{"type": "install"}] if day == -_RECORDED_DAYS else happenings
                ):
                    where = {"asset": machine.name, "usage": machine.usage, "time": stamp}
                    events.append({**fields, **where, "id": f"{machine.name}/{day}/{number}"})
            for compressor in self.compressors if day >= -_MONITORED_DAYS else ():
                for number, fields in enumerate(compressor.day(day)):
                    moment = datetime.fromtimestamp(seconds(day + number / READINGS_A_DAY), UTC)
                    events.append(
                        {
                            **fields,
                            "asset": compressor.name,
                            "time": moment,
                            "id": f"{compressor.name}/{day}/{number}",
                        }
                    )
        return msgspec.json.Encoder().encode_lines(events)

    def follow(self, reports: Mapping[str, Any]) -> None:
        """Fit the parts whose replacement somebody recorded by hand."""
        for machine in self.machines:
            report = reports.get(machine.name, {"components": {}})
            for name, component in report["components"].items():
                fitted = report["usage"] - component["age"]
                if name in machine.parts and fitted > machine.parts[name].fitted + 1:
                    machine.renew(name, min(fitted, machine.usage))


def stream(
    fleet: SimulatedFleet,
    destination: Destination,
    seconds_per_day: float,
    stop: threading.Event,
    on_live: Callable[[], None],
) -> None:
    """The past is dated as such. Live events carry the present time, though their meters run fast."""
    started = time.time()
    edges = [-_RECORDED_DAYS, *range(-_MONITORED_DAYS, 1, _BACKFILL_DAYS)]
    for first, end in pairwise(edges):
        if stop.is_set():
            return
        destination.send(Parcel(fleet.batch(range(first, end), lambda day: started + day * 86_400)))
        _look_at_service(fleet, destination)
    on_live()
    for day in count():
        if stop.wait(seconds_per_day):
            return
        _look_at_service(fleet, destination)
        destination.send(
            Parcel(fleet.batch([day], partial(_live_time, time.time(), day, min(seconds_per_day, 1.0))))
        )


def _live_time(now: float, today: int, spread: float, day: float) -> float:
    """A day's readings are spread over the last moments, so that they keep their order."""
    return now - (today + 1 - day) * spread


def _look_at_service(fleet: SimulatedFleet, destination: Destination) -> None:
    # Asking also makes the service assess, so that the past leaves predictions to be scored.
    if isinstance(destination, Client):
        listed = destination.request("GET", "/v1/assets", params={"limit": 1000}).json()["items"]
        fleet.follow({report["asset"]: report for report in listed})
