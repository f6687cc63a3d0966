"""Whose each row is, when it happened, and what its sensors read."""

import math
from collections.abc import Iterator
from datetime import datetime
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from wearcast._types import Bools, Floats, Ints
from wearcast.io import limits
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import ReadReport
from wearcast.io.tables.layout import Layout
from wearcast.io.words import SWITCHES

_NO_USAGE = "usage is not a number, zero or more"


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


class Stamps(NamedTuple):
    """Many, as columns. ``usages`` has NaN where a row has none."""

    rows: Ints
    lines: Ints
    assets: list[str]
    times: list[datetime | None]
    usages: Floats

    def take(self, kept: Bools) -> "Stamps":
        if kept.all():
            return self
        flags = kept.tolist()
        assets, times = list(compress(self.assets, flags)), list(compress(self.times, flags))
        return Stamps(self.rows[kept], self.lines[kept], assets, times, self.usages[kept])

    def each(self) -> Iterator[Stamp]:
        usages = [None if usage != usage else usage for usage in self.usages.tolist()]
        return map(Stamp, self.rows.tolist(), self.lines.tolist(), self.assets, self.times, usages)


def stamp_columns(
    layout: Layout, chunk: Chunk, report: ReadReport, *, need_usage: bool = False, need_time: bool = False
) -> Stamps:
    """The rows that have an asset, and a time or a usage; the others are counted as skipped."""
    size, roles = len(chunk.lines), layout.roles
    named = "asset" in roles
    assets = chunk.texts(roles["asset"]) if named else [layout.options.asset or ""] * size
    report.compare_spellings("asset", assets)
    times: list[Any] = (
        layout.time.read(chunk) if layout.time and (need_time or not need_usage) else [""] * size
    )
    usages = layout.grid.numbers(chunk, roles["usage"]) if "usage" in roles else np.full(size, np.nan)
    metered, kept = (usages >= 0) & (usages <= limits.LARGEST_NUMBER), np.ones(size, bool)
    kinds = set(map(type, times))
    sound = (kinds == {datetime} or not any(times)) and (all(assets) or not named)
    if sound and (metered.all() or (str not in kinds and "usage" not in roles)):
        times = [None] * size if str in kinds else times
    else:
        for row, (line, asset, time, has_usage) in enumerate(
            zip(chunk.lines, assets, times, metered.tolist(), strict=True)
        ):
            if named and not asset:
                report.skip("no asset", line)
                kept[row] = False
            elif isinstance(time, str):
                written = chunk.cells[roles["time"]][row].strip() if time else ""
                times[row], kept[row] = None, has_usage
                if not has_usage and time:
                    report.skip(time, line, written)
                elif not has_usage:
                    report.skip(_NO_USAGE, line, chunk.cells[roles["usage"]][row])
                elif written:
                    report.gap(time, line, written)
            elif not has_usage and "usage" in roles and (cell := chunk.cells[roles["usage"]][row].strip()):
                report.gap(_NO_USAGE, line, cell)
    lines = np.fromiter(chunk.lines, np.int64, size)
    return Stamps(np.arange(size), lines, assets, times, np.where(metered, usages, np.nan)).take(kept)


def read_stamps(
    layout: Layout, chunk: Chunk, report: ReadReport, *, need_usage: bool = False, need_time: bool = False
) -> Iterator[Stamp]:
    """``stamp_columns``, a row at a time."""
    return stamp_columns(layout, chunk, report, need_usage=need_usage, need_time=need_time).each()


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
) -> Stamps:
    """As ``stamp_columns``, without the rows whose quality flag is bad."""
    stamps = stamp_columns(layout, chunk, report, need_usage=need_usage, need_time=need_time)
    if not (quality := layout.qualities.get(None)):
        return stamps
    good, flags = quality.good(chunk)[stamps.rows], chunk.cells[quality.column]
    for row in stamps.rows[~good].tolist():
        report.skip("flagged as bad quality (see --good-quality)", chunk.lines[row], flags[row])
    return stamps.take(good)
