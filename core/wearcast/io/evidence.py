"""Tables of evidence: failures and exposure by component, and the sources of counts or trials."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.io.failure_log import holds_failure_log, read_failure_log
from wearcast.io.tables.table import Table
from wearcast.reliability.checks import (
    RowError,
    column,
    counts_and_exposure,
    expert_rates,
    refuse,
    require_exposure,
)
from wearcast.reliability.rates.change import RateChange, rate_change

_MOST_IN_A_ROW = 100_000


@contextmanager
def naming_lines(
    table: Table, rows: Sequence[int] | None = None, names: Sequence[str] = ()
) -> Iterator[None]:
    """Turns the library's row numbers into lines of the file. ``rows`` are those the library was given."""
    try:
        yield
    except RowError as error:
        row = error.row if rows is None else rows[error.row]
        raise InputError(
            f"{table.where(row)}{f' ({names[row]})' if names else ''}: {error.problem}"
        ) from None


def source_kinds(table: Table) -> list[str | None]:
    return (
        [kind.casefold() or None for kind in table.text("kind")] if table.has("kind") else [None] * len(table)
    )


@dataclass(frozen=True)
class Counts:
    """``rows`` holds each component's rows of the table. ``expert`` is NaN where no expert spoke."""

    rows: dict[str, list[int]]
    failures: Floats
    exposure: Floats
    expert: Floats
    changes: list[RateChange] | None = None


def is_log(table: Table) -> bool:
    return not table.has("exposure") and holds_failure_log(table)


def read_counts(table: Table) -> Counts:
    """Rows of one component, such as its periods or sources, are added up."""
    names, rows = _components(table)
    with naming_lines(table, names=names):
        failures, exposure = counts_and_exposure(table.numbers("failures"), table.numbers("exposure"))
        require_exposure(failures, exposure)
    failures, exposure = (
        np.array([values[own].sum() for own in rows.values()]) for values in (failures, exposure)
    )
    table.note_unused("component", "failures", "exposure", "expert_rate", "source", "kind")
    return Counts(rows, failures, exposure, _experts(table, names, rows))


def count_log(table: Table, window: float | None) -> Counts:
    """A row for each failure, and one with ``failed`` 0 where the watch ended, unless a failure ended it."""
    log = read_failure_log(table, "expert_rate")
    names, rows = _components(table)
    with naming_lines(table, names=names):
        usage, starts = column("usage", log.usage), column("entry", log.entry)
        counts = column("count", log.failures, largest=_MOST_IN_A_ROW)
        refuse(counts % 1 != 0, "count must be a whole number", counts)
        ends = np.empty(len(table))
        for own in rows.values():
            ends[own] = usage[own].max()
        refuse(usage < starts, "entry must not be later than usage")
        require_exposure(counts, ends - starts)
    changes = [
        rate_change(
            np.repeat(usage[own], counts[own].astype(int)).tolist(),
            float(starts[own[0]]),
            float(ends[own[0]]),
            window,
        )
        for own in rows.values()
    ]
    failures, exposure = np.array(
        [(change.failures, change.exposure) for change in changes], dtype=np.float64
    ).T
    return Counts(rows, failures, exposure, _experts(table, names, rows), changes)


def _components(table: Table) -> tuple[list[str], dict[str, list[int]]]:
    names = table.text("component")
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if not name:
            raise InputError(f"{table.where(row)}: the component has no name")
        rows.setdefault(name, []).append(row)
    return names, rows


def _experts(table: Table, names: list[str], rows: dict[str, list[int]]) -> Floats:
    if not table.has("expert_rate"):
        return np.full(len(rows), np.nan)
    stated = table.numbers("expert_rate", required=False)
    agreed = np.empty(len(table))
    for own in rows.values():
        agreed[own] = np.fmax.reduce(stated[own])
    with naming_lines(table, names=names):
        expert_rates(np.where(np.isnan(stated), 1, stated), len(table))
        refuse(stated < agreed, "expert_rate differs from that in another row of this component")
    return agreed[[own[0] for own in rows.values()]]
