"""Telling a table of readings from a log of work."""

import re
from pathlib import Path

from wearcast.io.settings import PLAIN_MEANINGS, SKIP
from wearcast.io.tables.layout import Layout
from wearcast.io.words import ALIASES, bare, key, spaced
from wearcast_services.sources.files.context import lists_alarms
from wearcast_services.sources.files.meanings import meaning_of_value
from wearcast_services.sources.files.statuses import known_share

_WORK_ORDER_HEADERS = {*ALIASES["order"], *ALIASES["type"], "shorttext", "failuremode", "failurecode"}
_WORK_ORDER_HEADERS -= {"type", "event", "action", "activity", "order"}
_LOG_NAME = re.compile(r"work.?order|cmms|failures|breakdowns|maint|replacements|repairs", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"cost|downtime|labou?r|priority|price|^(man)?hours$|^duration$|^qty$|^quantity$")
_OF_ORDERS = re.compile(
    r"^(title|subject|priority|due date|task( name)?|technician|assigned to|assignee|"
    r"(requested|reported) by|(created|completed) (at|on|by)|work cent(er|re)|planner|"
    r"vendor|team( name)?|(estimated|actual) .+)$"
)
_OF_EQUIPMENT = re.compile(r"install|commission|purchase|manufactur|built|warranty|in service")


def has_event_types(layout: Layout) -> bool:
    """A column says what happened in each row. One that is merely named so may be a machine's model."""
    if "type" in layout.columns.mapped:
        return True
    named = [c for c in layout.unclaimed() if bare(layout.columns.names[c]) in ALIASES["type"][:3]]
    for column in named:
        values = [key(cell) for cell in layout.filled(column)]
        if 2 * sum(value in PLAIN_MEANINGS for value in values) >= len(values) > 0:
            return True
    return any(bare(layout.columns.names[c]) == "type" for c in named) and not holds_readings(layout)


def holds_readings(layout: Layout) -> bool:
    """A work order's cost and hours are numbers too, but no sensor's."""
    if lists_alarms(layout) or _lists_equipment(layout):
        return False
    if "tag" in layout.roles:
        return True
    others = {bare(layout.columns.names[column]): column for column in layout.unclaimed()}
    if not others:  # a meter's readings, unless they are about a component
        return (
            set(layout.roles) >= {"usage", "time"}
            and not {"component", "failed"} & set(layout.roles)
            and not _named_as_log(layout)
        )
    if others.keys() & _WORK_ORDER_HEADERS:
        return False
    clerical = sum(bool(_OF_ORDERS.search(spaced(layout.columns.names[c]))) for c in layout.unclaimed())
    signs = (work_type_column(layout) is not None) + any(
        known_share(layout, c) > 0.8 for c in layout.unclaimed()
    )
    if (
        clerical + signs >= 3
        or (clerical and signs)
        or (signs and len(layout.sensors) <= 2 and _has_repairs(layout))
    ):
        return False
    for name in others.keys() & ALIASES["type"]:
        words = layout.filled(others[name])
        if 2 * sum(meaning_of_value(word, False) not in (None, SKIP) for word in words) > len(words):
            return False
    measured = [column for column, name in layout.sensors.items() if not _BOOKKEEPING.search(bare(name))]
    wordy = "component" in layout.roles or not all(map(layout.is_numeric, others.values()))
    if wordy and len(measured) <= 3 and _named_as_log(layout):
        return False
    return any(layout.filled(column, 5) for column in measured)


def work_type_column(layout: Layout) -> int | None:
    """By its contents: mostly kinds of work, in few words. Of several, the one with the fewest values."""
    found = []
    for column in layout.unclaimed():
        cells = [] if layout.is_numeric(column) or known_share(layout, column) else layout.filled(column)
        meanings = [meaning_of_value(cell, False) if len(cell) < 40 else None for cell in cells]
        if set(meanings) - {None, SKIP} and (share := 1 - meanings.count(None) / len(cells)) > 0.6:
            found.append((-round(share, 1), len(set(cells)), column))
    return min(found)[2] if found else None


def _has_repairs(layout: Layout) -> bool:
    column = work_type_column(layout)
    words = " ".join([] if column is None else layout.filled(column)).casefold()
    return bool(re.search(r"correcti|preventi|breakdown|replac|repair", words))


def _lists_equipment(layout: Layout) -> bool:
    """A row for each asset, dated by when it was bought or fitted."""
    if not {"asset", "time"} <= set(layout.roles):
        return False
    assets = layout.grid.sample.texts(layout.roles["asset"])
    dated_by = spaced(layout.columns.headers[layout.roles["time"]])
    return len(set(assets)) == len(assets) and bool(_OF_EQUIPMENT.search(dated_by))


def _named_as_log(layout: Layout) -> bool:
    return bool(_LOG_NAME.search(Path(layout.grid.name).name))
