"""The files that ``wearcast rates`` reads, reduced to a count and an exposure for each component."""

from dataclasses import dataclass

import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io.tables.table import Table
from wearcast.reliability import RateChange, rate_change
from wearcast.reliability.checks import column, counts_and_exposure, expert_rates, refuse, require_exposure
from wearcast_services.cli.options.evidence import naming_lines


@dataclass(frozen=True)
class Counts:
    """``rows`` holds each component's rows of the table. ``expert`` is NaN where no expert spoke."""

    rows: dict[str, list[int]]
    failures: Floats
    exposure: Floats
    expert: Floats
    changes: list[RateChange] | None = None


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


def read_failure_log(table: Table, window: float | None) -> Counts:
    """A row for each failure, and one with ``failed`` 0 where the watch ended, unless a failure ended it."""
    names, rows = _components(table)
    failed = table.flags("failed") if table.has("failed") else np.ones(len(table), dtype=np.bool_)
    entries = table.numbers("entry", required=False) if table.has("entry") else np.full(len(table), np.nan)
    with naming_lines(table, names=names):
        usage = column("usage", table.numbers("usage"))
        column("entry", np.where(np.isnan(entries), 0, entries))
        starts, ends = np.empty((2, len(table)))
        for own in rows.values():
            starts[own], ends[own] = np.nan_to_num(np.fmin.reduce(entries[own])), usage[own].max()
        refuse(usage < starts, "entry must not be later than usage")
        require_exposure(failed.astype(np.float64), ends - starts)
    changes = [
        rate_change(usage[own][failed[own]].tolist(), float(starts[own[0]]), float(ends[own[0]]), window)
        for own in rows.values()
    ]
    failures, exposure = np.array(
        [(change.failures, change.exposure) for change in changes], dtype=np.float64
    ).T
    table.note_unused("component", "usage", "failed", "entry", "expert_rate")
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
