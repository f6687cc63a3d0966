"""Tables whose rows are failures, replacements and the other life-cycle events."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

import msgspec
from msgspec.structs import astuple

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.formats.spool import sorted_on_disk
from wearcast.io.report import ReadReport, listing
from wearcast.io.settings import END, PLAIN_MEANINGS, SKIP
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.stamps import read_stamps, read_values
from wearcast.io.words import bare, is_missing, key
from wearcast_services.sources.files.statuses import Statuses

_NUMBERS = {
    "trial": ("trials", "failures", "successes"),
    "evidence": ("failures", "successes", "exposure"),
    "meter_reset": ("previous",),
}
_TEXTS = {"inspection": ("state",), "evidence": ("source", "kind"), "retract": ("target", "of")}
_WITH_VALUES = {"reading", "measurement"}
_MOST_REASONS = 20
_MOST_IN_A_ROW = 1000
_COUNT_HEADERS = (
    "count",
    "failures",
    "failurecount",
    "numberoffailures",
    "nooffailures",
    "nfailures",
    "events",
)
_ONCE_AN_ORDER = {"failure", "repair", "replacement", "install", "retire"}


class WorkOrders:
    """Claims the columns that its events need.

    Once it is read, ``last_done`` is the date of the last work of any kind, and ``idle`` has the assets that
    gave no event.
    """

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
        self.last_done: datetime | None = None
        self.idle: set[str] = set()
        for role in ("component", "note", "order", "mode"):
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
        self._statuses = Statuses(layout)
        counts = [c for c in layout.unclaimed() if bare(layout.columns.names[c]) in _COUNT_HEADERS]
        if "failure" in kinds and counts and layout.is_numeric(counts[0]) and not self.has_values:
            layout.roles["count"] = counts[0]
        layout.require_mapped("count")
        self._from_new = END in kinds and layout.time is None

    def meaning(self, value: str) -> str | None:
        return (
            self._meanings.get(key(value))
            or self._meanings.get(key(value).rstrip("."))
            or self._layout.options.event
        )

    def events(self, report: ReadReport) -> Iterator[tuple[int, dict[str, Any]]]:
        """Rows that differ only in columns we don't read are numbered, so none passes for a repeat."""
        rows = self._once_an_order(sorted_on_disk(self._rows(report), 7, 4, self._layout.grid.file), report)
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

    def _once_an_order(
        self, rows: Iterator[tuple[Any, ...]], report: ReadReport
    ) -> Iterator[tuple[Any, ...]]:
        """An order's lines of labour and parts are one piece of work, at the first of their dates."""
        for _, own in groupby(rows, lambda row: row[0]):
            first_lines: dict[str, int] = {}
            repeated: set[int] = set()
            for *row, work in own:
                line = row[3]
                if not work or first_lines.setdefault(work, line) == line:
                    yield tuple(row)
                elif line not in repeated:
                    repeated.add(line)
                    report.skip("a further line of an order that is already counted", line)

    def _said(self) -> Iterator[str]:
        if "type" not in self._layout.roles:
            yield ""
            return
        for chunk in self._layout.grid.chunks():
            yield from set(chunk.texts(self._layout.roles["type"]))

    def _rows(self, report: ReadReport) -> Iterator[tuple[Any, ...]]:
        layout = self._layout
        now = datetime.now(UTC).timestamp()
        seen: set[str] = set()
        active: set[str] = set()
        unstarted: dict[str, int] = {}
        started: set[str] = set()
        for chunk in layout.grid.chunks(report):
            texts = {role: chunk.texts(column) for role, column in layout.roles.items()}
            report.compare_spellings("component", texts.get("component", ()))
            counted = {role for roles in _NUMBERS.values() for role in (*roles, "count")} & set(layout.roles)
            numbers = {role: layout.grid.numbers(chunk, layout.roles[role]).tolist() for role in counted}
            sensors = layout.sensors if self.has_values else {}
            values = read_values(layout, chunk, list(sensors), report).tolist()
            for row, line, asset, time, usage in map(astuple, read_stamps(layout, chunk, report)):
                cells = {role: column[row] for role, column in texts.items()}
                seen.add(asset)
                if objection := self._statuses.objection(cells):
                    report.skip(objection[0], line, objection[1])
                    continue
                if time and time.timestamp() < now:
                    self.last_done = max(time, self.last_done or time)
                kinds = self._kinds(cells.get("type", ""), line, report)
                fields = {role: column[row] for role, column in numbers.items() if cells[role]}
                if bad := [
                    r for kind in kinds for r in _NUMBERS.get(kind, ()) if math.isnan(fields.get(r, 0))
                ]:
                    report.skip(f"{bad[0]} is not a number", line, cells[bad[0]])
                    continue
                count = fields.get("count", 1.0) if "failure" in kinds else 1.0
                if not (0 <= count <= _MOST_IN_A_ROW and count.is_integer()):
                    report.skip(f"count is not a whole number up to {_MOST_IN_A_ROW:,}", line, cells["count"])
                    continue
                kinds = kinds if count else [END]
                active.update([asset] if kinds else [])
                started.update([asset] if "install" in kinds else [])
                if self._from_new and kinds:
                    unstarted.setdefault(asset, line)
                shared = {"asset": asset, "time": time, "usage": usage} | self._labels(cells)
                if (
                    kinds
                    and "component" in cells
                    and not shared["component"]
                    and kinds not in (["reading"], [END])
                ):
                    report.gap("no component, so the event is the whole machine's", line)
                for place, kind in enumerate(kinds):
                    event: dict[str, Any] = {"type": kind, **shared}
                    event |= {role: fields.get(role) for role in _NUMBERS.get(kind, ())}
                    event |= {role: cells.get(role) or None for role in _TEXTS.get(kind, ())}
                    if kind in _WITH_VALUES:
                        pairs = zip(sensors.values(), values[row], strict=True)
                        event["values"] = {name: value for name, value in pairs if not math.isnan(value)}
                    if kind == END:  # a reading with no values moves the asset's clock, and does nothing else
                        event |= {"type": "reading", "component": None, "values": {}}
                    if kind == "failure" and not is_missing(mode := cells.get("mode", "")):
                        event["mode"] = mode[: limits.NAME_LENGTH]
                    if place and event["id"]:
                        event["id"] += f":{kind}"
                    content = msgspec.json.encode({k: v for k, v in event.items() if v is not None})
                    order = cells.get("order", "")
                    once = kind in _ONCE_AN_ORDER and not is_missing(order) and order != "0"
                    work = f"{order}\n{event['component']}\n{kind}" if once else ""
                    for number in range(int(count) if kind == "failure" else 1):
                        digest = _digest(chunk, row, layout) + str(number or "").encode()
                        yield asset, time and time.timestamp(), usage, line, content, digest, work
        self.idle = seen - active
        for asset, line in unstarted.items():
            if asset not in started:
                report.note("with rows that end the watch, an asset with no install is watched from usage 0")
                install = msgspec.json.encode({"type": "install", "asset": asset, "usage": 0})
                yield asset, None, 0.0, line, install, b"", ""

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
