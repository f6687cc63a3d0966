"""The guesses about a table's numbers and orders that ``init`` asks the user to check."""

import re
from collections import Counter
from typing import TYPE_CHECKING

from wearcast.io.report import listing
from wearcast.io.tables.layout import Layout
from wearcast.io.tables.outcomes import outcome_kind
from wearcast.io.tables.suspects import doubt_about
from wearcast.io.words import bare, is_missing, key, spaced
from wearcast_services.sources.files.statuses import Statuses, standing_of

if TYPE_CHECKING:
    from wearcast_services.sources.files.guessing import Guess

_MOST_VALUES = 30
# Only a config maps these. An order's number is part of its events, so a file that was sent without it would
# count twice if `send` began to find it.
_ORDER_HEADERS = re.compile(r"(wo|order)number|aufnr|auftrag|job(no|number|id)|ticket(no|id)?")


def check_readings(guess: "Guess", layout: Layout, failures_logged: bool) -> None:
    """``failures_logged``: another file has the failures, so a flag here would count them twice."""
    grid, headers = layout.grid, layout.columns.headers
    marks: set[float] = set()
    values: dict[int, set[str]] = {column: set() for column in layout.unclaimed()}
    for chunk in grid.chunks():
        marks |= layout.missing_marks(chunk)
        values = {column: seen | set(chunk.cells[column]) for column, seen in values.items()}
        values = {column: seen for column, seen in values.items() if len(seen) < 10}
    if marks:
        guess.assess(
            f"{listing([f'{mark:.12g}' for mark in sorted(marks)])} lie far from the other values, and are "
            "taken as a logger's marks for no value.",
            missing_values=(*guess.options.missing_values, *sorted(marks)),
        )
    kinds = {column: outcome_kind(headers[column], seen) for column, seen in values.items()}
    clear = [c for c, kind in kinds.items() if kind == "clear" and _tells_failures(headers[c], values[c])]
    _take_failures(guess, layout, clear, failures_logged)
    reasons = {c: doubt_about(grid, c) for c in layout.sensors if c not in clear}
    reasons |= {c: "may mark failures" for c in reasons if kinds.get(c) in ("clear", "either")}
    reasons |= {c: "has a number for a name" for c in reasons if headers[c].isdecimal()}
    guess.doubted_sensors = {headers[column]: why for column, why in reasons.items() if why}
    if odd := [f"{header!r} {why}" for header, why in guess.doubted_sensors.items()]:
        guess.doubt("sensors", f"Are these sensors? {listing(odd, 8)}. If not, add them to ignore_columns.")
    if units := {headers[c]: unit for c in layout.sensors if (unit := grid.unit(c))}:
        guess.assess(units=units | guess.options.units)  # the next export may begin in another unit
    _check_repeats(guess, layout)


def _tells_failures(header: str, values: set[str]) -> bool:
    """As against a machine's state, such as Running."""
    return bool(re.search(r"fail|broke|breakdown|censor|ausfall", " ".join([header, *values]).casefold()))


def _take_failures(guess: "Guess", layout: Layout, clear: list[int], failures_logged: bool) -> None:
    if "failed" in guess.options.columns:
        return
    clear = [layout.roles["failed"], *clear] if "failed" in layout.roles else clear
    names = [layout.columns.headers[column] for column in clear]
    if len(clear) == 1 and not failures_logged and not guess.options.tag_pattern:
        guess.map(
            "failed", clear[0], f"{names[0]!r} seems to mark failures, which are sent where it comes on."
        )
    elif names := [name for name in names if key(name) != "failed"]:  # that one is never a sensor
        why = (
            "Another file has the failures" if failures_logged else "Map one with columns.failed to send them"
        )
        guess.assess(
            f"Marks of failure are no sensors, and are not counted: {listing(names)}. {why}.",
            ignore_columns=(*guess.options.ignore_columns, *names),
        )


def _check_repeats(guess: "Guess", layout: Layout) -> None:
    """Rows of one asset and moment are several sensors or several assets, and would be mixed up."""
    roles = [role for role in ("asset", "time", "clock", "usage", "tag", "component") if role in layout.roles]
    stamps = list(zip(*(layout.grid.sample.cells[layout.roles[role]] for role in roles), strict=True))
    if len(set(stamps)) <= 0.6 * len(stamps):
        words = [layout.columns.headers[c] for c in layout.unclaimed() if not layout.is_numeric(c)]
        guess.doubt(
            "repeats",
            "Many rows share an asset and a moment. If a column tells them apart"
            f"{f' ({listing(words, 5)})' if words else ''}, map it as columns.asset, or as columns.tag with "
            "the numbers as columns.value.",
        )


def check_orders(guess: "Guess", layout: Layout) -> None:
    """Statuses, and rows that repeat an order."""
    statuses, headers = Statuses(layout), layout.columns.headers
    for column in () if layout.claim("order") is not None else layout.unclaimed():
        if _ORDER_HEADERS.fullmatch(bare(headers[column])):
            guess.map("order", column)
            break
    columns = {role: c for role in ("status", "order", "id") if (c := layout.claim(role)) is not None}
    counts: dict[str, Counter[str]] = {role: Counter() for role in columns}
    for chunk in layout.grid.chunks():
        for role, column in columns.items():
            counts[role].update(text for text in chunk.texts(column) if not is_missing(text))
    told = {key(value) for value in guess.options.statuses}
    said = [value for value, _ in counts.get("status", Counter()).most_common(_MOST_VALUES)]
    if strange := [value for value in said if key(value) not in told and standing_of(value) is None]:
        meaning = "skip" if statuses.understood else "done"
        guess.assess(
            f"Were orders with these statuses carried out? Put done or skip for each: {listing(strange)}.",
            statuses=dict.fromkeys(strange, meaning) | guess.options.statuses,
        )
    if max(counts.get("order", Counter()).values(), default=0) > 1:
        guess.doubt(
            "order",
            f"Numbers in {headers[columns['order']]!r} repeat. Each order counts once for an asset and "
            "component, at its first date. If a number is used again for new work, add it to ignore_columns.",
        )
    elif "order" not in columns and max(counts.get("id", Counter()).values(), default=0) > 1:
        guess.doubt(
            "order",
            f"Values in {headers[columns['id']]!r} repeat, and every row counts. If they are the lines of "
            "one order, map the column as columns.order.",
        )
    for column in layout.unclaimed():
        if re.fullmatch(r"qty|quantity|n|number|occurrences|frequency", spaced(headers[column])):
            guess.doubt("count", f"If {headers[column]!r} counts failures, map it as columns.count.")
        if "order" not in columns and re.search(
            r"\b(order|wo|job|ticket|notification)\b", spaced(headers[column])
        ):
            cells = layout.filled(column)
            if len(cells) > len(set(cells)) > len(cells) / 5 and all(re.search(r"\d{2}", c) for c in cells):
                guess.doubt("order", f"If {headers[column]!r} numbers the orders, map it as columns.order.")
