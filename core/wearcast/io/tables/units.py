"""Numbers that are written with their unit, as in 61.5 °C."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from wearcast._types import Floats
from wearcast.io.tables.numbers import interpretations

_UNIT = (
    r"(?:[nµμumchkMG]?(?:m|g|s|A|V|W|Wh|VA|VAr|var|Pa|bar|Hz|N|Nm|N·m|J|l|L|Ω|ohm|S|m3|m³)|"
    r"[°º] ?[CF]?|℃|℉|%H?|%RH|"
    r"C|F|K|t|h|d|in|ft|mi|lbf?|psi[ag]?|barg|atm|inHg|mmHg|dBA?|ppm|ppb|gpm|cfm|hp|mph|gal|ips|mils?|Mil|"
    r"(?i:rpm|deg ?[CF]?|mins?|minutes?|hrs?|hours?|days?|weeks?|months?|years?|cycles?|miles?))"
)
_MEASURED = re.compile(
    rf"\s*(?P<number>[+\-−]?[\d.,][\d.,'’]*(?:[eE][+-]?\d+)?)(?:\s+|(?=[%°º℃℉]|\D\D|h))"
    rf"(?P<unit>{_UNIT}(?:/(?:s²|s2|s\^2|{_UNIT}))?)\s*"
)


def split_unit(cell: str) -> tuple[str, str]:
    """The number's text and the unit, which is empty if the cell isn't a number with one."""
    found = _MEASURED.fullmatch(cell) if len(cell) < 64 else None
    return (found["number"], found["unit"]) if found and interpretations(found["number"]) else (cell, "")


def first_unit(cells: Sequence[str]) -> str | None:
    """If most of the numbers among some of these cells have a unit, the first one."""
    some = [split_unit(cell) for cell in cells[:: len(cells) // 60 + 1]]
    units = [unit for _, unit in some if unit]
    plain = sum(bool(interpretations(text)) for text, unit in some if not unit) if units else 0
    return units[0] if units and len(units) >= plain else None


def converted(numbers: Floats, unit: str, wanted: str) -> Floats | None:
    """None if the one can't be turned into the other."""
    try:
        result: Floats = _registry().Quantity(numbers, _spelled(unit)).to(_spelled(wanted)).magnitude
    except Exception:  # pint's parser lets several kinds through
        return None
    return result if unit and wanted else None


def _spelled(unit: str) -> str:
    plain = {"C": "°C", "F": "°F", "℃": "°C", "℉": "°F", "hrs": "h", "mins": "min", "Nm": "N*m", "Mil": "?"}
    return plain.get(unit, unit.replace("º", "°").replace("° ", "°").replace("m3", "m³"))


@cache
def _registry() -> Any:
    import pint  # it takes a good part of a second, and few files mix their units

    return pint.UnitRegistry()
