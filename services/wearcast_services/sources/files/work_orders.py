"""Tables whose rows are failures, replacements and the other life-cycle events."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import msgspec
from msgspec.structs import astuple

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.formats.spool import sorted_on_disk
from wearcast.io.report import ReadReport, listing
from wearcast.io.settings import PLAIN_MEANINGS, SKIP
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.stamps import read_stamps, read_values
from wearcast.io.words import is_missing, key

_NUMBERS = {
    "trial": ("trials", "failures", "successes"),
    "evidence": ("failures", "successes", "exposure"),
    "meter_reset": ("previous",),
}
_TEXTS = {"inspection": ("state",), "evidence": ("source", "kind"), "retract": ("target", "of")}
_WITH_VALUES = {"reading", "measurement"}
_MOST_REASONS = 20
_CANCELLED = re.compile(r"can|cancell?ed|void(ed)?|deleted|rejected|duplicate|storniert", re.IGNORECASE)


class WorkOrders:
    """Claims the columns that its events need."""

    def __init__(self, layout: Layout) -> None:
        self._layout, options = layout, layout.options
        self._meanings = PLAIN_MEANINGS | {key(theirs): ours for theirs, ours in options.events.items()}
        if options.events or not options.event:
            if layout.claim("type") is None:
                raise layout.columns.missing("type")
        else:
            layout.release("type")
        for role in ("tag", "value"):
            layout.release(role)
        for role in ("component", "note", "order", "status"):
            if role != "component" or not options.event_component:
                layout.claim(role)
        if (column := layout.claim("id")) is not None and "id" not in layout.columns.mapped:
            ids = layout.grid.sample.texts(column)
            if sorted(ids) in (sorted(map(str, range(start, start + len(ids)))) for start in (0, 1)):
                layout.release("id")  # row numbers: another file would have the same ones
        said = set(self._said())
        kinds = {kind for value in said for kind in (self.meaning(value) or "").split("+")}
        if kinds == {""}:
            raise InputError(
                f"{layout.grid.name}: what do {listing(sorted(said))} mean? Say so for each, as in "
                f"--event {min(said)}=failure+replacement, or let `wearcast init` draft it"
            )
        for kind in kinds:
            for role in (*_NUMBERS.get(kind, ()), *_TEXTS.get(kind, ())):
                layout.claim(role)
        self.has_values = bool(kinds & _WITH_VALUES)

    def meaning(self, value: str) -> str | None:
        return (
            self._meanings.get(key(value))
            or self._meanings.get(key(value).rstrip("."))
            or self._layout.options.event
        )

    def events(self, report: ReadReport) -> Iterator[tuple[int, dict[str, Any]]]:
        """Rows that differ only in columns we don't read are numbered, so none passes for a repeat."""
        rows = sorted_on_disk(self._rows(report), 6, 4, self._layout.grid.file)
        ids: Counter[str] = Counter()
        for _, group in groupby(rows, lambda row: row[:3]):
            versions: dict[bytes, dict[bytes, dict[str, Any]]] = {}
            for *_, line, content, digest in group:
                alike = versions.setdefault(content, {})
                if digest not in alike:
                    event = alike[digest] = msgspec.json.decode(content)
                    if "id" in event:
                        ids[event["id"]] += 1
                        if (count := ids[event["id"]]) > 1:
                            report.note("some different rows share an id; the later ones are numbered")
                            event["id"] += f" #{count}"
                    elif len(alike) > 1 and event["type"] != "reading":
                        event["note"] = f"{event.get('note', '')} #{len(alike)}".strip()
                yield line, alike[digest]

    def _said(self) -> Iterator[str]:
        if "type" not in self._layout.roles:
            yield ""
            return
        for chunk in self._layout.grid.chunks():
            yield from set(chunk.texts(self._layout.roles["type"]))

    def _rows(self, report: ReadReport) -> Iterator[tuple[Any, ...]]:
        layout = self._layout
        for chunk in layout.grid.chunks(report):
            texts = {role: chunk.texts(column) for role, column in layout.roles.items()}
            report.compare_spellings("component", texts.get("component", ()))
            counted = {role for roles in _NUMBERS.values() for role in roles} & set(layout.roles)
            numbers = {role: layout.grid.numbers(chunk, layout.roles[role]).tolist() for role in counted}
            sensors = layout.sensors if self.has_values else {}
            values = read_values(layout, chunk, list(sensors), report).tolist()
            for row, line, asset, time, usage in map(astuple, read_stamps(layout, chunk, report)):
                cells = {role: column[row] for role, column in texts.items()}
                if _CANCELLED.fullmatch(cells.get("status", "")):
                    report.skip("the work order was cancelled", line, cells["status"])
                    continue
                kinds = self._kinds(cells.get("type", ""), line, report)
                fields = {role: column[row] for role, column in numbers.items() if cells[role]}
                if bad := [
                    r for kind in kinds for r in _NUMBERS.get(kind, ()) if math.isnan(fields.get(r, 0))
                ]:
                    report.skip(f"{bad[0]} is not a number", line, cells[bad[0]])
                    continue
                shared = {"asset": asset, "time": time, "usage": usage} | self._labels(cells)
                if kinds and "component" in cells and not shared["component"] and kinds != ["reading"]:
                    report.gap("no component, so the event is the whole machine's", line)
                for place, kind in enumerate(kinds):
                    event: dict[str, Any] = {"type": kind, **shared}
                    event |= {role: fields.get(role) for role in _NUMBERS.get(kind, ())}
                    event |= {role: cells.get(role) or None for role in _TEXTS.get(kind, ())}
                    if kind in _WITH_VALUES:
                        pairs = zip(sensors.values(), values[row], strict=True)
                        event["values"] = {name: value for name, value in pairs if not math.isnan(value)}
                    if place and event["id"]:
                        event["id"] += f":{kind}"
                    content = msgspec.json.encode({k: v for k, v in event.items() if v is not None})
                    yield asset, time and time.timestamp(), usage, line, content, _digest(chunk, row, layout)

    def _kinds(self, value: str, line: int, report: ReadReport) -> list[str]:
        meaning = self.meaning(value)
        if meaning == "inspection" and "state" not in self._layout.roles:
            report.skip("an inspection, but no column `state` says what it found", line)
            return []
        if meaning is not None and meaning != SKIP:
            return [kind for kind in meaning.split("+") if kind != SKIP]
        named = f"type {value[:40]!r}" if len(report.skipped) < _MOST_REASONS else "its type"
        report.skip(f"{named} is set to skip" if meaning else f"{named} has no meaning (see --event)", line)
        return []

    def _labels(self, cells: dict[str, str]) -> dict[str, str | None]:
        given = {
            role: cells[role]
            for role in ("component", "order", "note")
            if not is_missing(cells.get(role, ""))
        }
        note = ": ".join(given[role] for role in ("order", "note") if role in given)
        return {
            "component": given.get("component", self._layout.options.event_component),
            "id": cells.get("id") or None,
            "note": note[: limits.NOTE_LENGTH - 20] or None,
        }


def _digest(chunk: Chunk, row: int, layout: Layout) -> bytes:
    cells = "\0".join(chunk.cells[column][row].strip() for column in layout.columns.names)
    return hashlib.blake2b(cells.encode(errors="replace"), digest_size=12).digest()
