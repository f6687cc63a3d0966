"""Logs of the failures of machines that are repaired and go on, with rows where the watch ended."""

from typing import NamedTuple

import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io.lives import find_failed, read_count
from wearcast.io.report import listing
from wearcast.io.tables.outcomes import outcome_kind
from wearcast.io.tables.table import Table
from wearcast.io.words import ALIASES, USAGE_HEADERS, bare


class FailureLog(NamedTuple):
    """A row each. ``entry`` is the same in all of a machine's rows: the least that any of them gives."""

    names: list[str]
    usage: Floats
    failures: Floats
    entry: Floats


def holds_failure_log(table: Table) -> bool:
    """As against totals of failures and exposure: a column says which rows are failures."""
    return table.has("failed") or any(
        outcome_kind(name, table.text(name)) == "clear" and not table.is_numeric(name)
        for name in table.free()
    )


def read_failure_log(table: Table, *known: str) -> FailureLog:
    """The columns ``component`` or ``asset``, ``usage``, and perhaps ``failed``, ``count`` and ``entry``."""
    table.reserve(*known)
    table.adopt(
        "component", [n for n in table.free() if bare(n) in (*ALIASES["asset"], "system", "systemid")]
    )
    table.adopt("usage", [n for n in table.free() if bare(n) in USAGE_HEADERS and table.is_numeric(n)])
    names, usage = table.text("component"), table.numbers("usage")
    if "" in names:
        raise InputError(f"{table.where(names.index(''))}: the component has no name")
    table.adopt("count", [name for name in table.named("^failures$") if table.is_numeric(name)])
    failed = table.flags("failed") if find_failed(table) else np.ones(len(table), bool)
    failures = np.where(failed, read_count(table, failed), 0.0)
    stated = np.broadcast_to(table.numbers_or("entry", np.nan), len(table))
    which, least = np.unique(names, return_inverse=True)[1], np.full(len(table), np.nan)
    np.fmin.at(least, which, stated)
    entry = np.nan_to_num(least[which])
    table.note_unused("component", "usage", "failed", "count", "entry")
    ended = {name for name, count in zip(names, failures.tolist(), strict=True) if not count}
    if open_ := [name for name in dict.fromkeys(names) if name not in ended]:
        table.note(
            f"no row says where the watch of {listing(open_, 5)} ended, so it ends at the last failure, "
            "which overstates the rate. Add a row with failed 0 for each machine, even if it never failed"
        )
    return FailureLog(names, usage, failures, entry)
