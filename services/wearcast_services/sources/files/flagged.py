"""Failures from a yes-or-no column among the readings."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from wearcast.io.report import ReadReport, plural
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.outcomes import marks_censoring, read_flags, said_of_flags
from wearcast.io.tables.stamps import read_stamps


class _Row(NamedTuple):
    position: tuple[float, float]
    failed: bool
    line: int
    time: datetime | None
    usage: float | None


def flagged_failures(layout: Layout, column: int, report: ReadReport) -> Iterator[tuple[int, dict[str, Any]]]:
    """A failure where an asset's flag comes on, and a repair where it goes off again.

    A flag that is on in all of an asset's rows says how its life ended, so the failure is at the last. So
    does a flag of censoring, by its last row alone.
    """
    grid, by_last = layout.grid, marks_censoring(layout.grid, column)
    meanings: dict[str, bool] = {}
    rows: dict[str, list[_Row]] = defaultdict(list)
    failing: set[str] = set()
    for keep in (False, True):  # only the rows of assets that failed are held in memory
        for chunk in grid.chunks():
            flags = read_flags(grid, chunk, column, "failed", blank=False).tolist()
            meanings |= dict(zip(chunk.texts(column), flags, strict=True))
            for s in read_stamps(layout, chunk, ReadReport()):
                if flags[s.row]:
                    failing.add(s.asset)
                if keep and s.asset in failing:
                    rows[s.asset].append(_Row(s.position, flags[s.row], s.line, s.time, s.usage))
    count = 0
    for asset, own in rows.items():
        own.sort(key=lambda row: row[:2])
        changes = [next(run) for _, run in groupby(own, lambda row: row.failed)]
        if by_last or len(changes) == 1:
            changes = own[-1:]
        for row in changes[not changes[0].failed :]:
            count += row.failed
            event = {"type": "failure" if row.failed else "repair", "asset": asset, "time": row.time}
            event |= {"usage": row.usage, "component": layout.options.event_component}  # type: ignore[dict-item]
            yield row.line, {name: value for name, value in event.items() if value is not None}
    report.note(f"{plural(count, 'failure')} sent; {said_of_flags(layout.columns.headers[column], meanings)}")
