"""Alarm logs and equipment lists: the tables that are neither readings nor work."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing, plural
from wearcast.io.tables.grid import Grid
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.stamps import read_stamps
from wearcast.io.words import ALIASES, bare, is_missing, key, spaced

if TYPE_CHECKING:  # `send` starts a second sooner without the numerics
    from wearcast.prognostics import History, Unit

ALARM_LOG, EQUIPMENT_LIST = "alarm log", "equipment list"
_KINDS = {"alarm": ALARM_LOG, "describe": EQUIPMENT_LIST}
_CODE = re.compile(r"(alarm|alm|error|err|fault|trip|warning|dtc)(id|code|no|nr|num|number|name|type|tag)?")
_PLAIN_CODE = ("code", "eventcode", "eventid", "statuscode", "messageid", "message", "alarmtext")
_LOG_NAME = re.compile(r"alarm|error|fault|trips?\b|warning|dtc", re.IGNORECASE)
_OF_ALARMS = re.compile(
    r"\b(alarms?|alerts?|ack\w*|severity|message|cleared)\b|^(error|fault|event) ?(id|code|no|number)$"
)
_BESIDE = re.compile(
    r"(event |high |low )?(priority|level|class|duration|seq(uence)?|line|row|index|value|limit|setpoint|"
    r"threshold|count|state)( \w{1,7})?|(.+ )?(id|no|number|code)"
)
_WORK = {
    *ALIASES["order"],
    "failure",
    "failuremode",
    "failurecode",
    "worktype",
    "ordertype",
    "cost",
    "downtime",
}
_OF_LIVES = {"failures", "exposure", "rul", "trials", "successes", "state", "value"}
_ENDED = re.compile(
    r"clear(ed)?|off|reset|rtn|return(ed)?( to normal)?|normal|inactive|gone|ack\w*", re.IGNORECASE
)
_NO_ALARM = {"0", "0.0", "ok", "no", "false"}


def context_kind(layout: Layout) -> str | None:
    """``ALARM_LOG`` or ``EQUIPMENT_LIST``, as the options say or by the table's shape; otherwise None."""
    if layout.options.event or layout.options.events:
        return _KINDS.get(layout.options.event or "")
    if not layout.grid.sample.lines or "failed" in layout.roles:
        return None
    return ALARM_LOG if _is_alarm_log(layout) else EQUIPMENT_LIST if _is_equipment_list(layout) else None


def _others(layout: Layout) -> dict[str, int]:
    return {bare(layout.columns.names[column]): column for column in reversed(layout.unclaimed())}


def _code_column(layout: Layout, *, told: bool) -> int | None:
    """A column named as an alarm's code. A vaguer name will do in a file named or said to be a log."""
    if (column := layout.columns.find("code")) is not None and (told or "code" in layout.columns.mapped):
        return column
    others = _others(layout)
    names = sorted(filter(_CODE.fullmatch, others), key=lambda name: not name.endswith(("code", "id")))
    if told or _LOG_NAME.search(Path(layout.grid.name).name) or len(_about_alarms(layout)) > 1:
        names += [name for name in _PLAIN_CODE if name in others]
    if list(others) == ["code"] or (told and len(others) == 1):
        names += others
    return others[names[0]] if names else None


def _about_alarms(layout: Layout) -> set[int]:
    return {c for c in layout.unclaimed() if _OF_ALARMS.search(spaced(layout.columns.names[c]))}


def _filled_code(layout: Layout) -> int | None:
    """The column of codes, if nearly every row has one."""
    if (code := _code_column(layout, told=False)) is None:
        return None
    codes = [text.casefold() for text in layout.grid.sample.texts(code)]
    blank = sum(
        not text or text in _NO_ALARM or bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", text)) for text in codes
    )
    return code if blank < 0.2 * len(codes) else None


def lists_alarms(layout: Layout) -> bool:
    """An alarm's code, limit and duration are numbers too. Telemetry may have an alarm among its sensors."""
    about, code = _about_alarms(layout), _filled_code(layout)
    if "tag" in layout.roles:
        return len(about) > 1
    if code is None and not about:
        return False
    numbers = (c for c in layout.sensors if c != code and c not in about and layout.filled(c, 5))
    names = [spaced(layout.columns.names[column]) for column in numbers]
    if code is None and len(about) == 1 and any(re.search("value|level", name) for name in names):
        return False
    return all(map(_BESIDE.fullmatch, names))


def _is_alarm_log(layout: Layout) -> bool:
    """A list of alarms that can be read as one: its rows have stamps and codes, and no trace of work."""
    if (layout.time is None and "usage" not in layout.roles) or _others(layout).keys() & _WORK:
        return False
    named_as_work = re.search(
        "work.?order|cmms|failure|breakdown|maint|repair", Path(layout.grid.name).name, re.IGNORECASE
    )
    return not named_as_work and _filled_code(layout) is not None and lists_alarms(layout)


def _is_equipment_list(layout: Layout) -> bool:
    """A row for each asset, with no time or usage to say when it holds."""
    if layout.time or "asset" not in layout.roles or layout.roles.keys() & {"usage", "tag", "component"}:
        return False
    assets, others = list(filter(None, layout.grid.sample.texts(layout.roles["asset"]))), _others(layout)
    return bool(others) and not others.keys() & _OF_LIVES and len(set(assets)) > 0.9 * len(assets)


def context_events(layout: Layout, kind: str, report: ReadReport) -> "ContextEvents":
    """Claims the columns that it needs."""
    if kind == EQUIPMENT_LIST:
        if layout.claim("asset") is None:
            raise layout.columns.missing("asset")
        columns = [column for column in layout.columns.names if column != layout.roles["asset"]]
        return ContextEvents(layout, report, columns)
    layout.require_stamps()
    for role in "tag", "value":
        layout.release(role)
    if (code := _code_column(layout, told=True)) is None:
        raise layout.columns.missing("code")
    layout.roles["code"] = code
    layout.claim("component")
    return ContextEvents(layout, report, None)


class ContextEvents:
    """Each row's line and event. ``attributes`` are the columns of an equipment list."""

    def __init__(self, layout: Layout, report: ReadReport, attributes: list[int] | None) -> None:
        self._layout, self._report, self._attributes = layout, report, attributes

    def __iter__(self) -> Iterator[tuple[int, dict[str, Any]]]:
        return self._alarms() if self._attributes is None else self._descriptions(self._attributes)

    def columns(self) -> list[dict[str, str]]:
        described = self._layout.describe(False)
        for column in self._attributes or ():
            described[column]["role"] = "attribute"
        return described

    def _alarms(self) -> Iterator[tuple[int, dict[str, Any]]]:
        layout, report = self._layout, self._report
        states = [
            c
            for name, c in _others(layout).items()
            if re.fullmatch("(alarm)?(state|status)|transition", name)
        ]
        for chunk in layout.grid.chunks(report):
            codes = chunk.texts(layout.roles["code"])
            parts = (
                chunk.texts(layout.roles["component"]) if "component" in layout.roles else [""] * len(codes)
            )
            ended = [bool(_ENDED.fullmatch(text)) for text in chunk.texts(states[0])] if states else []
            for stamp in read_stamps(layout, chunk, report):
                if not (code := codes[stamp.row]):
                    report.skip("no alarm code", stamp.line)
                elif self._logs_changes(states) and ended[stamp.row]:
                    report.note(
                        "rows that clear or acknowledge an alarm are left out; only its raising counts"
                    )
                else:
                    part = parts[stamp.row] or layout.options.event_component
                    stated = {"time": stamp.time, "usage": stamp.usage, "component": part}
                    event = {"type": "alarm", "asset": stamp.asset, "code": code}
                    yield (
                        stamp.line,
                        event | {name: value for name, value in stated.items() if value is not None},
                    )

    def _logs_changes(self, states: list[int]) -> bool:
        """Where nearly all say cleared, each row is an alarm and its final state, not a change."""
        if not hasattr(self, "_changes"):
            texts = self._layout.grid.sample.texts(states[0]) if states else []
            self._changes = sum(bool(_ENDED.fullmatch(text)) for text in texts) < 0.75 * len(texts)
        return self._changes

    def _descriptions(self, columns: list[int]) -> Iterator[tuple[int, dict[str, Any]]]:
        layout, grid = self._layout, self._layout.grid
        numeric = [c for c in columns if layout.is_numeric(c) and not _has_leading_zeros(layout.filled(c))]
        for chunk in grid.chunks(self._report):
            texts = {column: chunk.texts(column) for column in columns}
            numbers = {column: grid.numbers(chunk, column).tolist() for column in numeric}
            for row, (line, asset) in enumerate(
                zip(chunk.lines, chunk.texts(layout.roles["asset"]), strict=True)
            ):
                attributes = {
                    layout.columns.names[c]: _number_or(
                        numbers[c][row] if c in numbers else math.nan, texts[c][row]
                    )
                    for c in columns
                    if not is_missing(texts[c][row])
                }
                if asset:
                    yield line, {"type": "describe", "asset": asset, "attributes": attributes}
                else:
                    self._report.skip("no asset", line)


def _has_leading_zeros(cells: list[str]) -> bool:
    return any(re.match(r"0\d", cell) for cell in cells)


def _number_or(number: float, text: str) -> float | str:
    return text if not math.isfinite(number) else int(number) if number.is_integer() else number


def context_settings(path: Path, event_type: str, options: ReadOptions) -> ReadOptions:
    """For a file that comes beside a history. The flags may name columns that only the history has."""
    options = msgspec.structs.replace(options.for_file(path), event=event_type, events={}, tag_pattern=None)
    columns = Grid(path, options, ReadReport()).columns
    return msgspec.structs.replace(
        options,
        columns={ours: its for ours, its in options.columns.items() if key(ours) not in columns.unmatched},
        ignore_columns=tuple(
            name for name in options.ignore_columns if key(name) in map(key, columns.headers)
        ),
    )


def with_context(
    history: "History", paths: Sequence[tuple[Path, str]], options: ReadOptions, *, ongoing: bool = False
) -> "History":
    """The units with what these files say of them. Each path comes with "alarm" or "describe".

    An alarm after a unit's last row is news of an ``ongoing`` life. Otherwise it is no part of that life.
    """
    units = {unit.name: unit for unit in history.units}
    alarms: dict[str, dict[str, set[float]]] = {name: {} for name in units}
    attributes: dict[str, dict[str, Any]] = {name: {} for name in units}
    for path, event_type in paths:
        report = ReadReport(str(path))
        layout = Layout(Grid(path, context_settings(path, event_type, options), report))
        if event_type == "alarm" and not layout.grid.sample.lines:
            options.notify(f"{path} lists no alarms")
            continue
        strangers: Counter[str] = Counter()
        outside = 0
        for line, event in context_events(layout, _KINDS[event_type], report):
            if (unit := units.get(event["asset"])) is None:
                strangers[event["asset"]] += 1
            elif event_type == "describe":
                attributes[unit.name] |= event["attributes"]
            elif (usage := _usage_of(event, unit, f"{path}, line {line}")) >= 0 and (
                ongoing or usage <= unit.life
            ):
                alarms[unit.name].setdefault(event["code"], set()).add(usage)
            else:
                outside += 1
        if strangers:
            report.note(
                f"left out {plural(len(strangers), 'asset')} with no readings: {listing(list(strangers), 5)}"
            )
        if outside:
            report.note(f"left out {plural(outside, 'alarm')} from before or after the asset's life")
        report.tell(options.notify)
    described, logged = [], any(event_type == "alarm" for _, event_type in paths)
    for name, unit in units.items():
        # A code with no usages tells a unit that has raised no alarm from one whose log is missing.
        found = alarms[name] or ({"": set()} if logged else {})
        raised = {code: np.array(sorted(usages), float) for code, usages in found.items()}
        latest = max((max(usages) for usages in alarms[name].values()), default=0.0)
        described.append(
            replace(
                unit,
                end=latest if latest > unit.life else unit.end,
                alarms={**unit.alarms, **raised},
                attributes={**unit.attributes, **attributes[name]},
            )
        )
    return replace(history, units=tuple(described))


def _usage_of(alarm: dict[str, Any], unit: "Unit", where: str) -> float:
    """Its own, or else by its time. Outside the readings, usage is taken to run at their mean pace."""
    if "usage" in alarm:
        return float(alarm["usage"])
    if unit.hours is None:
        raise InputError(
            f"{where}: the alarm has only a time, and the readings of {unit.name} have no times that rise "
            "with their usage. Give the alarms a usage, or the readings a time"
        )
    hours, (first, last) = alarm["time"].timestamp() / 3600, unit.hours[[0, -1]]
    pace = (unit.usage[-1] - unit.usage[0]) / (last - first) if last > first else 1.0
    beyond = hours - min(max(hours, first), last)
    return float(np.interp(hours, unit.hours, unit.usage) + beyond * max(pace, 1e-9))
