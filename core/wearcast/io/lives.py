"""Tables of life data: ages or dates, failures and suspensions, quantities, inspections and modes."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from wearcast import InputError
from wearcast._types import Bools, Floats
from wearcast.io.report import listing, plural
from wearcast.io.tables.outcomes import outcome_kind
from wearcast.io.tables.table import Table
from wearcast.io.words import CENSORED, FAILED, USAGE_HEADERS, bare, is_missing, key, spaced
from wearcast.reliability.life.data import LifeData

_STARTED = r"install|fitt|commission|in service|start|put in|einbau|^from$|^date in$|^on$"
_ENDED = r"remov|fail|replac|end\b|stop|out of service|ausbau|^to$|^date out$|^off$"
_LAST_GOOD = r"last (known )?(good|ok|inspect|seen|check)|previous inspect|^(lower|left|interval start)\b"
_UPPER = r"^(to|upper|right|interval end|end|stop)\b"
_LOWER = r"^(from|start|begin|entry|entered|age at (start|entry))\b|truncat"
_MODE = r"^(fail(ure|ed)? )?(mode|cause|mechanism|reason)s?( id| of failure)?$|^failure (type|code)$"
_LABEL = re.compile(r"\b(id|serial|sn|no|nr|batch|lot|site|line|group|year|temp\w*|load|volt\w*|stress)\b")


class LifeColumns(NamedTuple):
    """The arguments of ``LifeData.of``; each row's mode, if any is named; and the unit, if it is known."""

    usage: Floats
    failed: Bools
    counts: Floats | float
    entry: Floats | float
    last_good: Floats | None
    modes: list[str] | None
    unit: str | None


def read_lives(table: Table, until: datetime | None = None, spoken_for: tuple[str, ...] = ()) -> LifeColumns:
    """Units with no removal date were running at ``until``. The columns ``spoken_for`` get no other role.

    A column that could change the answer is either used, with a note, or asked about.
    """
    table.reserve(*spoken_for)
    _find_ages(table)
    table.adopt("mode", table.named(_MODE))
    usage, entry, last_good, running, unit = _dated(table, until) if table.is_dated("usage") else _aged(table)
    failed, modes = _outcomes(table, running, last_good is not None)
    if last_good is not None:
        usage = np.where(running & (unit is None), last_good, usage)
    if (wrong := running & failed).any():
        raise InputError(f"{table.where(int(wrong.argmax()))}: the unit failed, but nothing says when")
    last_good = _with_stated_censoring(table, last_good)
    count = read_count(table, failed)
    _require_plain(table, failed, usage, last_good)
    if (idle := (usage == entry) & (usage > 0) & ~failed).any():
        table.note(
            f"{plural(int((idle * count).sum()), 'unit')} left out, as entry equals usage. If entry is the "
            "last inspection that found the unit sound, map it as last_good instead"
        )
    table.note_unused("usage", "failed", "count", "entry", "last_good", "mode")
    return LifeColumns(usage, failed, count, entry, last_good, modes, unit)


def _find_ages(table: Table) -> None:
    table.adopt("last_good", table.named(_LAST_GOOD))
    if not table.has("usage"):
        free = [name for name in table.free() if table.is_numeric(name)]
        upper = [name for name in table.named(_UPPER) if name in free]
        table.adopt("usage", [name for name in free if bare(name) in USAGE_HEADERS] or upper)
        table.adopt("usage", [name for name in table.named(_ENDED) if table.is_dated(name)])
    if table.is_dated("usage"):
        table.adopt("entry", [name for name in table.named(_STARTED) if table.is_dated(name)])
        return
    for name in () if table.has("entry") or table.has("last_good") else table.named(_LOWER):
        if table.is_numeric(name):
            # An entry can't equal the age at which the watch ended, but a last inspection can.
            if not (table.numbers(name, required=False) == table.numbers("usage", required=False)).any():
                raise table.doubt(
                    name,
                    "may be the age at which the watch began (entry), or that of the last inspection that "
                    "found the unit sound (last_good)",
                    "entry",
                    "last_good",
                )
            table.adopt("last_good", [name])


def _aged(table: Table) -> tuple[Floats, Floats | float, Floats | None, Bools, None]:
    """An interval with no upper end is a suspension."""
    entry = table.numbers_or("entry", 0)
    if not table.has("last_good"):
        return table.numbers("usage"), entry, None, np.zeros(len(table), bool), None
    last_good, usage = table.numbers("last_good", required=False), table.numbers("usage", required=False)
    if not table.has("failed") and not _outcome_columns(table):  # bounds alone: no lower one is censoring
        last_good = np.nan_to_num(last_good)
    return usage, entry, last_good, np.isnan(usage), None


def _dated(table: Table, until: datetime | None) -> tuple[Floats, float, Floats | None, Bools, str]:
    if not table.is_dated("entry"):
        raise InputError(
            f"{table.source}: {table.header('usage')!r} holds dates, so each part's fitting date is needed "
            "too; give --column entry=HEADER"
        )
    fitted, removed = table.days("entry"), table.days("usage", required=False)
    if (running := np.isnan(removed)).any():
        if until is None:
            raise InputError(
                f"{table.where(int(running.argmax()))}: there is no date in {table.header('usage')!r}. If "
                "such parts are still running, give the date up to which that is known with --until DATE"
            )
        removed[running] = until.timestamp() / 86400
    for wrong, problem in (
        (removed < fitted, "the part was fitted after its removal, or after --until"),
        (removed > (until.timestamp() / 86400 + 1 if until else np.inf), "the removal is later than --until"),
    ):
        if wrong.any():
            raise InputError(f"{table.where(int(wrong.argmax()))}: {problem}")
    table.note(f"ages are the days from {table.header('entry')!r} to {table.header('usage')!r}")
    last_good = table.days("last_good", required=False) - fitted if table.has("last_good") else None
    return removed - fitted, 0.0, last_good, running, "days"


def _outcome_columns(table: Table) -> dict[str, str]:
    kinds = {name: outcome_kind(name, table.text(name)) for name in table.free()}
    return {name: kind for name, kind in kinds.items() if kind}


def find_failed(table: Table) -> bool:
    """Whether a column says which rows are failures, if need be under another name."""
    if table.has("failed"):
        return True
    kinds, told = _outcome_columns(table), {key(value) for value in table.options.events}
    holding = [name for name in table.free() if told and told <= set(map(key, table.text(name)))]
    table.adopt("failed", holding or [name for name, kind in kinds.items() if kind == "clear"])
    if not table.has("failed") and (unsure := [name for name, kind in kinds.items() if kind == "either"]):
        raise table.doubt(
            unsure[0], "may say which units failed, but not whether 1 or 0 does (--event 1=failure)", "failed"
        )
    return table.has("failed")


def _outcomes(table: Table, running: Bools, bounds: bool) -> tuple[Bools, list[str] | None]:
    modes = table.text("mode") if table.has("mode") else None
    named = np.array([not (is_missing(m) or m.casefold() in CENSORED or m == "0") for m in modes or ()], bool)
    if find_failed(table):
        failed = table.flags("failed", blank=False if running.any() else None)
    elif modes and table.options.events:
        failed = table.flags("failed", among="mode", blank=False)
    elif modes:
        failed = named
        table.note_flags("mode", failed)
    elif bounds and running.any():
        failed = ~running
        table.note(
            f"a row with no {table.header('usage')!r} is taken as a suspension, and any other as failed"
        )
    elif running.any() and re.search("fail", spaced(table.header("usage"))):
        failed = ~running
        table.note(f"a row with a date in {table.header('usage')!r} is taken as a failure")
    else:
        raise table.missing("failed")
    if modes is None or not (named & failed).any():
        return failed, None
    spellings: dict[str, str] = {}
    labels = [
        spellings.setdefault(key(m), m) if own else "unknown" for m, own in zip(modes, named, strict=True)
    ]
    return failed, [label if own else "" for label, own in zip(labels, failed, strict=True)]


def _with_stated_censoring(table: Table, last_good: Floats | None) -> Floats | None:
    said = [text.casefold() for text in table.text("failed")] if table.has("failed") else [""] * len(table)
    left, interval = (
        np.array([text in FAILED and text.startswith(word) for text in said]) for word in ("left", "interval")
    )
    ages = np.full(len(table), np.nan) if last_good is None else last_good
    if (wrong := interval & np.isnan(ages)).any():
        raise InputError(
            f"{table.where(int(wrong.argmax()))}: a failure within an interval needs the interval's start; "
            "give --column last_good=HEADER"
        )
    return np.where(left, 0.0, ages) if left.any() else last_good


def read_count(table: Table, failed: Bools) -> Floats | float:
    """How many units, or failures, each row stands for."""
    counts = r"^(qty|quantity|counts?|freq|frequency|n|num|number|units|weights?|anzahl|menge|multiplicity)$"
    counts += r"|^(number|num|no|n|qty|quantity) (of |in )?(state|units|items|parts|failures|events)$"
    counts += r"|^(unit|item|part|failure|event) (count|qty|quantity)$"
    whole = {name: values for name in table.free() if (values := table.whole_numbers(name)) is not None}
    numbered = [name for name, values in whole.items() if len(values) > 2 and (np.diff(values) == 1).all()]
    named = [name for name in table.named(counts) if name in whole]
    table.adopt("count", [n for n in named if n not in numbered and not bare(n).startswith("weight")])
    if table.has("count"):
        return table.numbers_or("count", 1)
    for name, values in whole.items():
        # Failures come singly and survivors in batches, which no serial number or stress does.
        batched = failed.any() and not failed.all() and values[~failed].mean() > 2 * values[failed].mean()
        singly = batched and values[failed].min() == 1 and len(set(values)) < len(values)
        sure_label = name in numbered and bare(name) in ("n", "num", "number", "units")
        if (name in named and not sure_label) or (singly and not _LABEL.search(spaced(name))):
            raise table.doubt(name, "may say how many units each row stands for", "count")
    return 1.0


def _require_plain(table: Table, failed: Bools, usage: Floats, last_good: Floats | None) -> None:
    """A second outcome that disagrees, or a machine's several failures, would make the fit wrong."""
    for name, kind in _outcome_columns(table).items():
        if kind == "clear" and (table.quiet_flags(name) != failed).any():
            raise table.doubt(name, "also seems to say which units failed, and disagrees", "failed")
    ends = table.has("failed") and any(text.casefold().startswith("end") for text in table.text("failed"))
    for name in table.named(r"^(asset|machine|engine|system|unit|vehicle|equipment)( id| no| name)?$"):
        ages: dict[str, list[tuple[float, bool]]] = {}
        for asset, age, own in zip(table.text(name), usage.tolist(), failed.tolist(), strict=True):
            ages.setdefault(asset, []).append((age, not own))
        repeated = [rows for rows in ages.values() if len(rows) > 1]
        rising = all(rows == sorted(rows) and not any(end for _, end in rows[:-1]) for rows in repeated)
        steps = sum(len(rows) - 1 for rows in repeated)
        if last_good is None and len(ages) > 1 and repeated and rising and (ends or steps >= 6):
            raise InputError(
                f"{table.source}: in {name!r}, {listing([a for a in ages if len(ages[a]) > 1], 3)} have "
                "several rows with rising usage, like machines that were repaired and went on. If they are, "
                f"give --repairable; if each row is a new part's own age, give --ignore-column {name!r}"
            )


def one_mode(lives: LifeData, modes: list[str] | None, wanted: str) -> LifeData:
    chosen = np.array([key(mode) == key(wanted) for mode in modes or ()], bool)
    if not chosen.any():
        known = listing(sorted(set(filter(None, modes or ())))) or "none; see --column mode=HEADER"
        raise InputError(f"no failure has the mode {wanted!r}; the modes are {known}")
    return lives.only(chosen)
