"""How every benchmark times its work and prints its figures, as Markdown tables that the manual can hold."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.manual import marker


@dataclass(frozen=True)
class Figure:
    """One result, with the range of its runs and its target if it has them. ``digits`` are decimal places."""

    value: float
    unit: str = ""
    span: tuple[float, float] | None = None
    at_least: float | None = None
    at_most: float | None = None
    digits: int | None = None

    @property
    def missed(self) -> bool:
        """NaN misses every target."""
        return not (
            (self.at_least is None or self.value >= self.at_least)
            and (self.at_most is None or self.value <= self.at_most)
        )

    @property
    def target(self) -> str:
        low, high = (bound if bound is None else f"{bound:,.10g}" for bound in (self.at_least, self.at_most))
        text = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else ""
        return text and self._with_unit(text) + ", missed" * self.missed

    def __str__(self) -> str:
        text = self._with_unit(number(self.value, self.digits))
        text = f"**{text}**" if self.missed else text
        if self.span:
            text += f" ({' to '.join(number(end, self.digits) for end in self.span)})"
        return text

    def _with_unit(self, text: str) -> str:
        return f"{text}{'' if self.unit.startswith('×') else ' '}{self.unit}".rstrip()


def number(value: float, digits: int | None = None) -> str:
    """A whole number as it is, and any other to three significant digits or to so many decimal places."""
    if digits is not None:
        text = f"{round(value, digits) + 0.0:,.{digits}f}"  # adding zero turns −0.0 into 0.0
    elif float(value).is_integer():
        text = f"{value:,.0f}"
    else:
        rounded = float(f"{value:.3g}")
        text = f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:#.3g}"
    return "−" + text[1:] if text.startswith("-") else text


def figure(value: float | Sequence[float] | np.ndarray | Figure, unit: str = "", **options) -> Figure:
    """Of one value, or the median and range of several runs. The options are the fields of ``Figure``."""
    if isinstance(value, Figure):
        return replace(value, unit=unit or value.unit, **options)
    span = (float(np.min(value)), float(np.max(value))) if np.size(value) > 1 else None
    return Figure(float(np.median(value)), unit, span, **options)


def percent(share: float, digits: int = 1, **options) -> Figure:
    return figure(100 * share, "%", digits=digits, **options)


def ratio(over: Sequence[float] | np.ndarray, under: Sequence[float] | np.ndarray, **options) -> Figure:
    """The ratio of two medians. Its range is that of the ratios within each round."""
    return replace(
        figure(np.divide(over, under), "×", **options), value=float(np.median(over) / np.median(under))
    )


def timings(
    *works: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> np.ndarray:
    """Seconds of processor time, with a row for each work and a column for each round.

    The works take turns, so that a busy spell slows them alike. A first round, which compiles kernels and
    warms caches, is left out. For work that waits or is done by another process, use ``time.perf_counter``.
    """

    def timed(work: Callable[[], object]) -> float:
        started = clock()
        work()
        return clock() - started

    return np.array([[timed(work) for work in works] for _ in range(rounds + 1)])[1:].T


def median_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of several runs."""
    return float(np.median(timings(work, rounds=repeats, clock=time.perf_counter)))


_reporting = False  # whether the table that was printed last takes the rows of `report`


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table with columns of its own. A cell is text, a number, a ``Figure``, or None for an empty one."""
    rows = list(rows)
    _begin(name, header, [all(isinstance(row[n], str) for row in rows) for n in range(len(header))])
    for row in rows:
        _print_row(row)


def section(name: str = "") -> None:
    """Begins the table that ``report`` adds to. A script with only one such table need not call it."""
    global _reporting
    _begin(name, ["Measure", "Result", "Target"], [True, False, False])
    _reporting = True


def report(
    what: str, value: float | Sequence[float] | np.ndarray | Figure, unit: str = "", **options
) -> None:
    """One row: a value, the runs of a measurement or a ``ratio``, beside its target if it has one."""
    if not _reporting:
        section()
    result = figure(value, unit, **options)
    _print_row([what.strip(), result, result.target])


def _begin(name: str, header: Sequence[str], is_text: Sequence[bool]) -> None:
    global _reporting
    _reporting = False
    module = getattr(sys.modules["__main__"].__spec__, "name", "")
    print(f"\n{marker(module.removeprefix('benchmarks.'), name)}\n")
    _print_row(header)
    print(f"|{'|'.join('---' if text else '--:' for text in is_text)}|")


def _print_row(cells: Sequence[object]) -> None:
    texts = (
        "" if cell is None else str(cell) if isinstance(cell, str | Figure) else number(cell)
        for cell in cells
    )
    print("|" + "".join(f" {text} |" if text else " |" for text in texts), flush=True)


def data_path(*parts: str) -> Path:
    """A file of the public data."""
    folder = os.environ.get("WEARCAST_DATA")
    if not folder or not Path(folder, *parts).exists():
        sys.exit(f"this benchmark needs {'/'.join(parts)} in the folder that WEARCAST_DATA names")
    return Path(folder, *parts)
