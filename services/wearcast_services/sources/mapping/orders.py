"""Work orders that may change: each version takes back the events of the one before."""

import hashlib
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.settings import PLAIN_MEANINGS, SKIP
from wearcast_services.config.sources import SqlSettings
from wearcast_services.events.decoding import decode_events
from wearcast_services.events.samples import time_of
from wearcast_services.events.types import Event, Retract
from wearcast_services.sources.base import Link
from wearcast_services.sources.mapping.documents import FieldFinder
from wearcast_services.sources.mapping.values import name_of, number_of

_KINDS = ("install", "failure", "repair", "replacement", "retire")


class _Order(msgspec.Struct, array_like=True):
    """``sent`` has the asset and id of every event that the order has ever stood for."""

    digest: str = ""
    version: int = 0
    sent: list[tuple[str, str]] = []


class OrderReader:
    def __init__(self, settings: SqlSettings, link: Link) -> None:
        self._settings, self._link, self._mapper = settings, link, link.mapper
        self._fields = FieldFinder(settings.fields)
        plain = {word: kind for word, kind in PLAIN_MEANINGS.items() if kind in _KINDS}
        self._meanings = plain | {word.casefold(): kind for word, kind in settings.events.items()}

    def read(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Adds their events to the mapper. Reading a row again adds the same ones, which then repeat."""
        stated = []
        for row in rows:
            try:
                found = self._fields(row)
                if not (number := name_of(found.get("id"))):
                    raise InputError("a work order needs an id; say which column holds it in fields.id")
                stated.append((f"order {_digest(number)}", self._events(number, found)))
            except InputError as error:
                self._mapper.reject(str(error), row)
        kept = self._link.recall_many([key for key, _ in stated], _Order)
        changed = {}
        for key, events in stated:
            order, digest = kept.setdefault(key, _Order()), _digest(events)
            if order.digest != digest:
                order.digest, order.version = digest, order.version + 1
                changed[key] = order
            ids = [
                (e.asset, f"{_digest([self._link.name, key, order.version, digest])}:{e.kind_name}")
                for e in events
            ]
            order.sent += [pair for pair in ids if pair not in order.sent]
            for asset, id_ in order.sent:
                if (asset, id_) not in ids:
                    self._mapper.add_event(Retract(asset=asset, target=id_))
            for event, (_, id_) in zip(events, ids, strict=True):
                self._mapper.add_event(msgspec.structs.replace(event, id=id_))
        self._link.remember(
            changed
        )  # before they are sent, or a crash could leave one that nothing takes back

    def _events(self, number: str, found: Mapping[str, Any]) -> list[Event]:
        settings, status = self._settings, name_of(found.get("status")).casefold()
        if status in map(str.casefold, settings.cancelled):
            return []
        if settings.done and status not in map(str.casefold, settings.done):
            return []
        if not found.keys() & {"time", "usage"}:
            raise InputError("a work order needs a time or a usage; say which column holds it in `fields`")
        usage = number_of(found.get("usage"))
        if found.get("time") in (None, "") and math.isnan(usage):
            return []  # the work is yet to be done
        kind = name_of(found.get("type"))
        if (meaning := self._meanings.get(kind.casefold()) or settings.event) is None:
            self._mapper.unmapped[f"type {kind}"] += 1
            return []
        note = ": ".join(filter(None, (number, name_of(found.get("note")))))
        shared = {
            "asset": name_of(found.get("asset")) or settings.asset,
            "component": name_of(found.get("component")) or None,
            "time": time_of(self._mapper.clock.key(found["time"])) if found.get("time") else None,
            "usage": None if math.isnan(usage) else usage,
            "note": note[: limits.NOTE_LENGTH],
        }
        events = [shared | {"type": kind} for kind in meaning.split("+") if kind != SKIP]
        decoded = decode_events(msgspec.json.encode(events), time.time())
        if decoded.rejections:
            raise InputError(decoded.rejections[0].error)
        return decoded.events


def _digest(content: object) -> str:
    return hashlib.sha256(msgspec.json.encode(content)).hexdigest()[:24]
