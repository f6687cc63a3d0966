"""A file's columns, under the names that the user's mapping gives them."""

import re
from collections import Counter
from collections.abc import Sequence

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.report import ReadReport, listing
from wearcast.io.words import bare, key

_NAMELESS = re.compile(r"|Unnamed: \d+|__index_level_\d+__")
_INFLUX = ("result", "table", "_start", "_stop")


class Columns:
    """``headers`` has the file's own name for every column; ``names`` has ours, for those in use."""

    def __init__(
        self, headers: list[str], sample: Sequence[Sequence[str]], options: ReadOptions, report: ReadReport
    ) -> None:
        self._source = report.source
        self.headers: list[str] = []
        self.names: dict[int, str] = {}
        self._counts: Counter[str] = Counter()
        for column, header in enumerate(headers):
            nameless = _NAMELESS.fullmatch(header)
            self._counts[key(header)] += 1
            if nameless:
                header = f"column_{column + 1}"
            elif (count := self._counts[key(header)]) > 1:
                report.note(f"several columns are named {header!r}; the later ones are numbered")
                header = f"{header} #{count}"
            self.headers.append(header)
            cells = [cell.strip() for cell in sample[column]] if nameless else []
            if not nameless or (any(cells) and not (column == 0 and _is_row_index(cells))):
                self.names[column] = header
        if "_time" in headers and "table" in headers:  # InfluxDB's own bookkeeping
            self.names = {c: name for c, name in self.names.items() if name not in _INFLUX}
        self.mapped: dict[str, list[int]] = {}
        self.unmatched: dict[str, str] = {}
        for ours, theirs in options.columns.items():
            found = [self._own(theirs)]
            if found == [None] and key(ours) == "time":  # as in Date+Time
                found = [self._own(part) for part in theirs.split("+", 1)]
            if None in found:
                self.unmatched[key(ours)] = theirs
            else:
                self.mapped[key(ours)] = [column for column in found if column is not None]
        for header in options.ignore_columns:
            if (ignored := self._own(header)) is None:
                report.note(f"has no column {header!r} to ignore")
            else:
                self.names.pop(ignored, None)
        self.names = {column: name for column, name in self.names.items() if key(name) not in self.mapped}
        self.names |= {
            self.mapped[key(ours)][0]: ours for ours in options.columns if key(ours) in self.mapped
        }
        self.names = dict(sorted(self.names.items()))
        self._by_key = {key(name): column for column, name in self.names.items()}

    def find(self, name: str) -> int | None:
        """Whatever the letter case; failing that, whatever the punctuation and the unit in brackets."""
        if key(name) in self.mapped:
            return self.mapped[key(name)][0]
        found = self._by_key.get(key(name))
        if found is None:
            close = [column for column, ours in self.names.items() if bare(ours) == bare(name) != ""]
        elif self._counts[key(name)] > 1 and key(name) in _ROLES:
            close = [found, found]
        else:
            return found
        if len(close) > 1:
            raise InputError(
                f"{self._source} has several columns that could be {name!r}; "
                f"choose among {listing(self.headers)} with --column {name}=HEADER"
            )
        return close[0] if close else None

    def missing(self, name: str) -> InputError:
        has = f"it has {listing([self.headers[column] for column in self.names], 30)}"
        if key(name) in self.unmatched:
            return InputError(f"{self._source} has no column {self.unmatched[key(name)]!r} for {name}; {has}")
        return InputError(
            f"{self._source} has no column {name!r}; {has}. Map one with --column {name}=HEADER"
        )

    def _own(self, header: str) -> int | None:
        return next((column for column, own in enumerate(self.headers) if key(own) == key(header)), None)


_ROLES = {"asset", "usage", "failed", "component", "failures", "successes", "exposure", "state", "type"}


def _is_row_index(cells: list[str]) -> bool:
    """As pandas and R write one: whole numbers that never repeat, and too small to be times."""
    return all(cell.isdecimal() and len(cell) < 8 for cell in cells) and len(set(cells)) == len(cells)
