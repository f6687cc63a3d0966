"""Telling a table of readings from a log of work."""

import re
from pathlib import Path

from wearcast.io.settings import PLAIN_MEANINGS
from wearcast.io.tables.layout import Layout
from wearcast.io.words import ALIASES, bare, key
from wearcast_services.sources.files.meanings import meaning_of_value

_WORK_ORDER_HEADERS = {*ALIASES["order"], *ALIASES["type"], "shorttext", "failuremode", "failurecode"}
_WORK_ORDER_HEADERS -= {"type", "event", "action", "activity", "order"}
_LOG_NAME = re.compile(r"work.?order|cmms|failures|breakdowns|maint|replacements|repairs", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"cost|downtime|labou?r|priority|price|^(man)?hours$|^duration$|^qty$|^quantity$")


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
    for name in others.keys() & ALIASES["type"]:
        words = layout.filled(others[name])
        if 2 * sum(meaning_of_value(word, False) is not None for word in words) > len(words):
            return False
    measured = [column for column, name in layout.sensors.items() if not _BOOKKEEPING.search(bare(name))]
    wordy = "component" in layout.roles or not all(map(layout.is_numeric, others.values()))
    if wordy and len(measured) <= 3 and _named_as_log(layout):
        return False
    return any(layout.filled(column, 5) for column in measured)


def _named_as_log(layout: Layout) -> bool:
    return bool(_LOG_NAME.search(Path(layout.grid.name).name))
