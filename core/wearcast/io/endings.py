"""How the lives in a sensor history ended, and whether a column gives the answer away."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from shlex import quote

import numpy as np

from wearcast import InputError
from wearcast._types import Bools
from wearcast.io.report import ReadReport, listing
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.outcomes import outcome_kind, read_flags, said_of_flags
from wearcast.io.tables.stamps import read_stamps
from wearcast.io.words import spaced
from wearcast.prognostics import History, Unit

_ANSWER = re.compile(
    r"\b(rul|ttf)\b|remaining (useful )?(life|cycles|hours|days|time)|\b(life|cycles|hours|days|time) "
    r"(left|remaining|(to|until|till|before) (fail\w*|event|end))|\blife (fraction|used|ratio)"
)
_MONITOR = "To watch machines that have not failed, use `wearcast monitor`."


def _ask(layout: Layout, header: str) -> InputError:
    return InputError(
        f"{layout.grid.name} has no column 'failed', but {header!r} seems to say which units "
        f"failed. If it does, give --column {quote(f'failed={header}')}; if every unit failed, "
        f"give --ignore-column {quote(header)}"
    )


def require_known_outcomes(layout: Layout) -> None:
    """With no ``failed`` column every unit counts as failed, so one that may say otherwise is refused."""
    if "failed" in layout.roles:
        return
    values: dict[int, set[str]] = {column: set() for column in layout.unclaimed()}
    for chunk in layout.grid.chunks():  # the first failure may come late in the file
        values = {c: seen | set(chunk.cells[c]) for c, seen in values.items()}
        values = {c: seen for c, seen in values.items() if len(seen) < 20}
    for column, seen in values.items():
        header = layout.columns.headers[column]
        kind = outcome_kind(header, seen)
        if kind == "clear" or (kind == "either" and (len(seen) > 1 or "censor" in header.casefold())):
            if re.fullmatch(r"(is )?(running|working|ok)", spaced(header)) or _varies_in_life(layout, column):
                continue
            raise _ask(layout, header)
        if re.search(r"\b(status|state|outcome|result)\b|fail", spaced(header)) and any(
            re.search(r"fail|broke|censor|suspen", cell.casefold()) for cell in seen
        ):
            raise _ask(layout, header)


def _varies_in_life(layout: Layout, column: int) -> bool:
    """An outcome changes at most once in a unit's rows. A machine's state comes and goes."""
    sample = layout.grid.sample
    if "fail" in layout.columns.headers[column].casefold() or "asset" not in layout.roles:
        return False
    rows: dict[str, list[tuple[tuple[float, float], str]]] = defaultdict(list)
    for stamp in read_stamps(layout, sample, ReadReport(), need_usage="usage" in layout.roles):
        rows[stamp.asset].append((stamp.position, sample.cells[column][stamp.row]))
    cells = (np.array([cell for _, cell in sorted(own)]) for own in rows.values())
    return any((own[1:] != own[:-1]).sum() > 2 for own in cells)


def note_outcomes(layout: Layout, report: ReadReport) -> None:
    column = layout.roles["failed"]
    meanings: dict[str, bool] = {}
    for chunk in layout.grid.chunks():
        flags = read_flags(layout.grid, chunk, column, "failed", blank=False)
        meanings |= dict(zip(chunk.texts(column), flags.tolist(), strict=True))
    report.note(said_of_flags(layout.columns.headers[column], meanings))


def without_answers(history: History, layout: Layout, report: ReadReport) -> History:
    """A model that is given the remaining life as a sensor validates perfectly, and is useless."""
    answers = []
    for place, name in enumerate(history.sensors):
        if _marks_ends(history, place) and "failed" not in layout.roles:
            raise _ask(layout, name)
        if _ANSWER.search(spaced(name)) or _counts_down(history, place) or _marks_ends(history, place):
            answers.append(name)
    if not answers:
        return history
    report.note(f"not used, as they tell the end of life in advance and are no sensor's: {listing(answers)}")
    return history.with_sensors([name for name in history.sensors if name not in answers])


def _marks_ends(history: History, place: int) -> bool:
    """0 throughout, but for a 1 in the last row of some units."""
    if any(np.nan_to_num(unit.values[:-1, place]).any() for unit in history.units):
        return False
    lasts = [unit.values[-1, place] for unit in history.units if len(unit.usage) > 2]
    return lasts.count(1) > 1 and set(lasts) <= {0, 1}


def _counts_down(history: History, place: int) -> bool:
    """It falls exactly as usage rises, at least near the end; or it is each unit's whole life."""
    units = [unit for unit in history.units if len(unit.usage) > 3 and unit.usage[-4] < unit.usage[-1]]
    if len({unit.usage[-1] for unit in units}) < 3:
        return False
    ends = np.array([unit.values[-4:, place] for unit in units])
    usage = np.array([unit.usage[-4:] for unit in units])
    falling = (np.ptp(ends + usage, axis=1) < 1e-6 * np.ptp(usage, axis=1)) & (
        ends[:, -1] <= np.ptp(usage, axis=1)
    )
    return bool((falling | (ends == usage[:, -1:]).all(axis=1)).mean() >= 0.5)


def with_outcomes(units: list[Unit], layout: Layout, report: ReadReport) -> list[Unit]:
    """Where no column says which units failed: those whose rows stop with the export did not."""
    if said := layout.options.event:
        return [replace(unit, failed="failure" in said) for unit in units]
    cut = _cut_off(units, layout)
    if 2 * cut.sum() > len(units):
        raise InputError(
            f"{layout.grid.name} records no failure: {cut.sum():,} of its {len(units):,} units simply end "
            f"where the export ends. {_MONITOR} If some did fail, add a column `failed` or give "
            "--work-orders; if all did, give --event failure"
        )
    if cut.any():
        names = [unit.name for unit, own in zip(units, cut, strict=True) if own]
        report.note(f"taken as still running, as they end where the export ends: {listing(names, 5)}")
    report.note(
        f"with no column `failed`, each {'other ' * bool(cut.any())}unit is taken to fail at its last row. "
        + _MONITOR
    )
    return [replace(unit, failed=not own) for unit, own in zip(units, cut.tolist(), strict=True)]


def _cut_off(units: list[Unit], layout: Layout) -> Bools:
    """Some unit is always the last to end, so it takes a pile-up at the very end to tell."""
    nobody = np.zeros(len(units), bool)
    if len(units) < 2:
        return nobody
    meters = [unit.usage for unit in units] if len(units) > 2 else []  # two lives may be alike by chance
    for marks, slack in (_times(units, layout), 1.5), (meters, 0.5):
        if not marks or not len(steps := np.concatenate([np.diff(np.unique(own)) for own in marks])):
            continue
        ends, span = np.array([own.max() for own in marks]), np.median([np.ptp(own) for own in marks])
        width = max(slack * float(np.median(steps)), 0.002 * span)
        cut: Bools = ends >= ends.max() - width
        others = np.sort(ends[~cut])
        rival = (np.searchsorted(others, others + width, "right") - np.arange(len(others))).max(initial=0)
        if cut.all() or cut.sum() > max(2, 2 * rival):
            return cut
    return nobody


def _times(units: list[Unit], layout: Layout) -> list[np.ndarray]:
    """Beside a meter the times are otherwise not read, so one that can't be is no error."""
    times: dict[str, list[float]] = defaultdict(list)
    if layout.time and "asset" in layout.roles and "usage" in layout.roles:
        with suppress(InputError):
            for chunk in layout.grid.chunks():
                for stamp in read_stamps(layout, chunk, ReadReport()):
                    times[stamp.asset] += [stamp.time.timestamp()] if stamp.time else []
    found = [np.array(times[unit.name]) if unit.hours is None else 3600 * unit.hours for unit in units]
    return found if all(map(len, found)) else []
