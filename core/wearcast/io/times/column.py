"""A column of a file as moments in UTC."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import cached_property

from wearcast import InputError
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import quoted
from wearcast.io.settings import TIME_FORMATS, find_zone
from wearcast.io.tables.grid import Grid
from wearcast.io.times import dates
from wearcast.io.times.daylight import is_repeated, is_skipped, second_passes

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class TimeColumn:
    """``columns`` is one column, or a date's and a clock's. ``series`` tells each row's series by name."""

    def __init__(
        self, grid: Grid, columns: list[int], series: Callable[[Chunk], list[tuple[str, ...]]]
    ) -> None:
        self._grid, self._series, self.columns = grid, series, columns
        self._options = grid.options
        self._zone = find_zone(grid.options.timezone) if grid.options.timezone else None

    def texts(self, chunk: Chunk) -> list[str]:
        days = [cell.strip() for cell in chunk.cells[self.columns[0]]]
        if len(self.columns) == 1:
            return days
        clocks = chunk.texts(self.columns[1])
        return [
            f"{day.removesuffix('T00:00:00')} {clock}" if day and clock else ""
            for day, clock in zip(days, clocks, strict=True)
        ]

    def read(self, chunk: Chunk) -> list[datetime | str]:
        """For each row its moment, or the reason why it has none."""
        texts = self.texts(chunk)
        written = self._written(chunk, texts)
        moments = {text: self._in_utc(moment, text) for text, moment in written.items()}
        times = [moments[text] for text in texts]
        if repeated := {
            text for text, moment in written.items() if moment and is_repeated(moment, self._zone)
        }:
            for row, (line, text) in enumerate(zip(chunk.lines, texts, strict=True)):
                if text in repeated and (moment := written[text]):
                    times[row] = moment.replace(tzinfo=self._zone, fold=self._fold(line, text)).astimezone(
                        UTC
                    )
        return times

    @cached_property
    def number_format(self) -> str | None:
        """How the column's numbers are dates; "count" if they aren't, and None if it doesn't hold numbers."""
        if self._options.time_format:
            return self._options.time_format if self._options.time_format in TIME_FORMATS else None
        sample = self._grid.sample
        texts = list(filter(None, self.texts(sample)))
        if len(self.columns) > 1 or any(map(dates.looks_like_date, texts[:20])):
            return None
        numbers = [n for n in self._grid.numbers(sample, self.columns[0]).tolist() if not math.isnan(n)]
        if not numbers or 2 * len(numbers) < len(texts):
            return None
        kinds = [dates.number_format(number) for number in numbers]
        kind = max(set(kinds), key=kinds.count)
        return kind if kind and kinds.count(kind) >= 0.9 * len(kinds) else "count"

    def _written(self, chunk: Chunk, texts: list[str]) -> dict[str, datetime | None]:
        """What each distinct text says, with a zone only if it has its own."""
        if kind := self.number_format:
            self._grid.report.format["times"] = kind
            numbers = dict(zip(texts, self._grid.numbers(chunk, self.columns[0]).tolist(), strict=True))
            trusted = self._options.time_format is not None
            return {
                text: dates.from_number(number, kind)
                if not math.isnan(number) and (trusted or dates.number_format(number) == kind)
                else self._parse(text)
                for text, number in numbers.items()
            }
        return {text: self._parse(text) for text in dict.fromkeys(texts)}

    def _parse(self, text: str) -> datetime | None:
        if (pattern := self._options.time_format) and pattern not in TIME_FORMATS:
            try:
                return datetime.strptime(text, pattern)
            except Exception:  # a pattern that repeats a field fails in the re module
                return None
        if moment := dates.from_iso(text):
            return moment
        if not (written := dates.split_date(text)):
            return None
        try:
            return dates.assemble(written, written.order or self._order, self._zone)
        except dates.UnknownZone as unknown:
            raise InputError(
                f"{self._grid.name}: which zone is {unknown} in {quoted(text)}? "
                "Name it with --timezone, as in --timezone America/Chicago"
            ) from None

    def _in_utc(self, moment: datetime | None, text: str) -> datetime | str:
        if moment is None or not 1800 < moment.year < 9000:
            return "the time can't be read (see --time-format)" if text else "no time"
        if moment.tzinfo is None:
            if self._zone is None:
                self._grid.report.format["time zone"] = "not stated, so UTC"
                return moment.replace(tzinfo=UTC)
            if is_skipped(moment, self._zone):
                return "the clocks skipped this time; if the logger's didn't, give --timezone as an offset"
            moment = moment.replace(tzinfo=self._zone)
        return moment.astimezone(UTC)

    @cached_property
    def _order(self) -> str:
        """The one order in which the whole file's dates exist."""
        with self._grid.file.during("Checking the dates of"):
            order: str = self._options.date_order or self._prove_order()
        self._grid.report.format["dates"] = _ORDERS[order]
        return order

    def _prove_order(self) -> str:
        days: dict[tuple[int, int, int], tuple[dates.Written, int, str]] = {}
        for chunk in self._grid.chunks():
            texts = self.texts(chunk)
            distinct = {text.partition(" ")[0]: row for row, text in reversed(list(enumerate(texts)))}
            for row in sorted(distinct.values()):
                if (written := dates.split_date(texts[row])) and not written.order:
                    days.setdefault(written.parts, (written._replace(clock=""), chunk.lines[row], texts[row]))
        orders = ["dmy", "mdy"]
        # In 25/01/13 the year may come first, unless it is the first number that varies the most.
        if all(day.short_year and not day.dotted for day, _, _ in days.values()):
            orders += ["ymd"] * (len({parts[0] for parts in days}) <= len({parts[2] for parts in days}))
        meanings = {parts: {o: dates.assemble(day[0], o) for o in orders} for parts, day in days.items()}
        real = [parts for parts in days if any(meanings[parts].values())]
        against = {order: next((days[p] for p in real if not meanings[p][order]), None) for order in orders}
        possible = [order for order in orders if against[order] is None]
        if not possible:
            examples = " but ".join(f"line {day[1]} has {quoted(day[2])}" for day in against.values() if day)
            raise InputError(
                f"{self._grid.name} mixes date orders: {examples}. Mend it, or give --date-order"
            )
        if "dmy" in possible and all(day.dotted for day, _, _ in days.values()):
            return "dmy"  # nowhere is 10.11.2025 October
        for parts in real:
            if len(choices := {meanings[parts][order] for order in possible}) > 1:
                _, line, text = days[parts]
                either = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(filter(None, choices)))
                flags = " or ".join(f"--date-order {order} ({_ORDERS[order]})" for order in possible)
                raise InputError(f"{self._grid.where(line)}: is {quoted(text)} {either}? Give {flags}")
        return possible[0]

    def _fold(self, line: int, text: str) -> int:
        if line in self._second_passes:
            return self._second_passes[line]
        if self._options.repeated_hour is None:
            raise InputError(
                f"{self._grid.where(line)}: {quoted(text)} came twice when the clocks went back, and the "
                "order of the rows doesn't tell which this is. Give --repeated-hour earlier or later"
            )
        return self._options.repeated_hour == "later"

    @cached_property
    def _second_passes(self) -> dict[int, bool]:
        def rows() -> Iterator[tuple[int, tuple[str, ...], datetime]]:
            for chunk in self._grid.chunks():
                texts = self.texts(chunk)
                written = self._written(chunk, texts)
                for line, series, text in zip(chunk.lines, self._series(chunk), texts, strict=True):
                    if (moment := written[text]) and moment.tzinfo is None:
                        yield line, series, moment

        return second_passes(rows(), self._zone)
