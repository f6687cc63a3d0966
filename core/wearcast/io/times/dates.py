"""The usual spellings of a date and time."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from wearcast.io.settings import find_zone

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janv janvier ene enero",
            "feb february februar févr février febrero",
            "mar march mär märz mrz mars marzo",
            "apr april avr avril abr abril",
            "may mai mayo",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august août ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember déc décembre dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
# Only those that mean one thing: CST, IST and BST don't.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2}
_ZONES |= {"EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9}
_ZONES |= {"AEST": 10, "AEDT": 11, "AWST": 8, "NZST": 12, "NZDT": 13}
_PART = r"(\d{1,4}|[^\W\d_]{3,10})"
_DAY = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?{_PART}(?:st|nd|rd|th)?([-/. 年]) ?"
    rf"{_PART}(?:st|nd|rd|th)?\.?[-/., 月] ?(\d{{4}}|\d\d?)日?(?:(?:[T _:-]|, | at | - )(.+))?",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?|(?= ?[ap]))(?: ?([ap])\.?m\.?)?"
    r" ?((?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[A-Z]{1,5})?",
    re.IGNORECASE,
)
_EXCEL_ZERO = datetime(1899, 12, 30)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Written(NamedTuple):
    """A date's three numbers as they stand. ``order`` is None if the text doesn't show it."""

    parts: tuple[int, int, int]
    order: str | None
    short_year: bool
    dotted: bool
    clock: str


class UnknownZone(Exception):
    """An abbreviation that stands for several zones, or for none."""


def split_date(text: str) -> Written | None:
    if len(text) > 64:
        return None
    found = _DAY.fullmatch(
        " ".join((text if text.isascii() else unicodedata.normalize("NFKC", text)).split())
    )
    if not found:
        return None
    first, between, second, third, clock = found.groups("")
    a, b = (int(part) if part.isdecimal() else _MONTHS.get(part.lower()) for part in (first, second))
    if a is None or b is None or (clock and not CLOCK.fullmatch(clock)):
        return None
    order = None
    if len(first) == 4 and first.isdecimal():
        order = "ymd"
    elif not (first + second).isdecimal():
        order = "dmy" if first.isdecimal() else "mdy"
    elif between == " " or len(third) == 1:
        return None
    return Written((a, b, int(third)), order, order != "ymd" and len(third) < 4, between == ".", clock)


def assemble(written: Written, order: str, zone: tzinfo | None = None) -> datetime | None:
    """None if there is no such moment. ``zone`` explains its own abbreviations."""
    year, month, day = (written.parts[(written.order or order).index(letter)] for letter in "ymd")
    if written.short_year:
        year += 2000 if year < 69 else 1900
    try:
        clock, zone_name = _clock(written.clock)
        moment = datetime(year, month, day) + clock
        return moment.replace(tzinfo=_named_zone(zone_name, moment, zone)) if zone_name else moment
    except (ValueError, OverflowError):
        return None


def from_iso(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if text[4:5] == "-" or text[8:9] == "T" else None
    except ValueError:
        return None


def number_format(number: float) -> str | None:
    """What a number must be, to be a date between about 1975 and 2100."""
    digits = str(int(number))
    if len(digits) in (8, 12, 14) and re.match(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", digits):
        return "digits"
    for name, scale in (("epoch", 1), ("epoch-ms", 1e3), ("epoch-us", 1e6), ("epoch-ns", 1e9)):
        if 1.5e8 <= number / scale <= 4.2e9:
            return name
    return "excel" if 27_000 <= number <= 73_000 else None


def from_number(number: float, kind: str) -> datetime | None:
    try:
        if kind == "digits":
            return datetime.strptime(str(int(number)).ljust(14, "0"), "%Y%m%d%H%M%S")
        if kind == "excel":  # a fraction of a day is rounded when it is written
            seconds = number * 86400
            whole = abs(seconds - round(seconds)) < 0.05
            return _EXCEL_ZERO + timedelta(seconds=round(seconds, 0 if whole else 3))
        scale = {"epoch": 1, "epoch-ms": 1e3, "epoch-us": 1e6, "epoch-ns": 1e9}[kind]
        return EPOCH + timedelta(seconds=number / scale)
    except (ValueError, OverflowError):
        return None


def looks_like_date(text: str) -> bool:
    return bool(from_iso(text) or split_date(text))


@lru_cache(maxsize=2048)
def _clock(text: str) -> tuple[timedelta, str]:
    found = CLOCK.fullmatch(text)
    if not found:
        return timedelta(), ""
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if minute > 59 or second > 60 or (hour, minute, second) > ((12, 60, 0) if found[5] else (24, 0, 0)):
        raise ValueError(text)
    if found[5]:
        hour = hour % 12 + (12 if found[5].lower() == "p" else 0)
    seconds = second + float(f"0.{found[4] or 0}")
    return timedelta(hours=hour, minutes=minute, seconds=seconds), (found[6] or "").upper()


def _named_zone(name: str, moment: datetime, zone: tzinfo | None) -> tzinfo:
    if not name.isalpha():
        return find_zone(name)
    for fold in (0, 1) if zone else ():
        local = moment.replace(tzinfo=zone, fold=fold)
        if local.tzname() == name:
            return timezone(local.utcoffset() or timedelta())
    if name not in _ZONES:
        raise UnknownZone(name)
    return timezone(timedelta(hours=_ZONES[name]))
