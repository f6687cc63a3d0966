"""Whose each row is, when it happened, and what its sensors read."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from msgspec import Struct

from wearcast._types import Floats
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import ReadReport
from wearcast.io.tables.layout import Layout
from wearcast.io.words import SWITCHES


class Stamp(Struct, gc=False):
    """``row`` is the place in the chunk. ``asset`` is empty where the tags name it."""

    row: int
    line: int
    asset: str
    time: datetime | None
    usage: float | None

    @property
    def position(self) -> tuple[float, float]:
        return (-math.inf if self.time is None else self.time.timestamp(), self.usage or 0.0)


def read_stamps(
    layout: Layout, chunk: Chunk, report: ReadReport, *, need_usage: bool = False, need_time: bool = False
) -> Iterator[Stamp]:
    """The rows that have an asset, and a time or a usage; the others are counted as skipped."""
    size, roles = len(chunk.lines), layout.roles
    named = "asset" in roles
    assets = chunk.texts(roles["asset"]) if named else [layout.options.asset or ""] * size
    report.compare_spellings("asset", assets)
    times = layout.time.read(chunk) if layout.time and (need_time or not need_usage) else [""] * size
    usages = layout.grid.numbers(chunk, roles["usage"]).tolist() if "usage" in roles else [math.nan] * size
    for row, (line, asset, time, usage) in enumerate(zip(chunk.lines, assets, times, usages, strict=True)):
        metered = 0 <= usage <= limits.LARGEST_NUMBER
        if named and not asset:
            report.skip("no asset", line)
        elif isinstance(time, str):
            written = chunk.cells[roles["time"]][row].strip() if time else ""
            if not metered and time:
                report.skip(time, line, written)
            elif not metered:
                report.skip("usage is not a number, zero or more", line, chunk.cells[roles["usage"]][row])
            else:
                if written:
                    report.gap(time, line, written)
                yield Stamp(row, line, asset, None, usage)
        else:
            if not metered and "usage" in roles and (cell := chunk.cells[roles["usage"]][row].strip()):
                report.gap("usage is not a number, zero or more", line, cell)
            yield Stamp(row, line, asset, time, usage if metered else None)


def read_values(layout: Layout, chunk: Chunk, columns: list[int], report: ReadReport) -> Floats:
    """A row for each of the chunk's, with NaN where a value is missing or flagged as bad."""
    values = np.empty((len(chunk.lines), len(columns)))
    for place, column in enumerate(columns):
        numbers, cells = layout.grid.numbers(chunk, column), chunk.cells[column]
        for row in np.flatnonzero(np.isnan(numbers)).tolist():
            if not (cell := cells[row].strip()):
                continue
            if cell.casefold() in SWITCHES and not layout.grid.is_missing(cell):
                numbers[row] = SWITCHES[cell.casefold()]
            else:
                reason = (
                    "marked so in the file" if layout.grid.is_missing(cell) else "text in place of a number"
                )
                report.gap(reason, chunk.lines[row], cell)
        if quality := layout.qualities.get(column):
            for row in np.flatnonzero(~quality.good(chunk) & ~np.isnan(numbers)).tolist():
                numbers[row] = np.nan
                report.gap("flagged as bad quality", chunk.lines[row], chunk.cells[quality.column][row])
        values[:, place] = numbers
    return values


def good_stamps(
    layout: Layout, chunk: Chunk, report: ReadReport, *, need_usage: bool = False, need_time: bool = False
) -> list[Stamp]:
    """As ``read_stamps``, without the rows whose quality flag is bad."""
    stamps = list(read_stamps(layout, chunk, report, need_usage=need_usage, need_time=need_time))
    if not (quality := layout.qualities.get(None)):
        return stamps
    good, flags = quality.good(chunk).tolist(), chunk.cells[quality.column]
    for stamp in stamps:
        if not good[stamp.row]:
            report.skip("flagged as bad quality (see --good-quality)", stamp.line, flags[stamp.row])
    return [stamp for stamp in stamps if good[stamp.row]]
