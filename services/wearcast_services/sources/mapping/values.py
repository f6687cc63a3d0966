"""Numbers, qualities and times as plants write them. What can't be read raises InputError."""

import math
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from wearcast import InputError
from wearcast.io.settings import find_zone
from wearcast.io.tables.quality import usual_verdict
from wearcast.io.times.dates import (
    UnknownZone,
    assemble,
    from_iso,
    from_number,
    number_format,
    split_date,
)
from wearcast.io.times.daylight import is_repeated
from wearcast_services.config.sensors import SensorRule
from wearcast_services.config.sources import SourceBase

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_UNIT = re.compile(r"(1/)?((?:[^\W\d]|[°%])++(\^-?\d)?[/*· ]?)+")
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0, "null": math.nan, "": math.nan}


def number_of(value: Any) -> float:
    """NaN for a null, and for anything that isn't finite."""
    if type(value) is not float:
        if value is None:
            return math.nan
        if isinstance(value, str):
            text = value.strip(" \t\r\n\0").lower()
            value = _WORDS.get(text, None if "_" in text else text)
        try:
            value = float(value if isinstance(value, int | float | str | Decimal) else "")
        except (ValueError, OverflowError):
            raise InputError("the value is not a number") from None
    return value if math.isfinite(value) else math.nan


def name_of(value: Any) -> str:
    """Without the padding of a PLC's string or a CHAR column. Empty for a null."""
    if isinstance(value, dict | list):
        raise InputError("a name must be text or a number")
    return "" if value is None else str(value).strip(" \t\r\n\0")


def is_good(quality: Any, stated: tuple[str | int, ...]) -> bool:
    """``stated`` are the good qualities, if the config lists them."""
    return _is_good(name_of(quality).casefold().removesuffix(".0"), stated)


@lru_cache(1024)
def _is_good(word: str, stated: tuple[str | int, ...]) -> bool:
    if stated:
        return word in {str(each).casefold() for each in stated}
    verdict = word == "true" if word in ("true", "false") else usual_verdict(word)
    if verdict is None and word.isdecimal() and len(word) < 12 and int(word) > 3:
        return False  # in OPC DA and UA alike, but for the codes that are known to be good
    if verdict is None:  # zero is bad in OPC DA, and good in OPC UA
        raise InputError(f"is the quality {word[:40]!r} good? List the good ones in good_quality")
    return verdict


@lru_cache(1024)
def conversion(sent: str, wanted: str) -> tuple[float, float] | None:
    """The scale and the offset; None if there are none."""
    if sent == wanted:
        return 1.0, 0.0
    if len(sent) > 40 or not _UNIT.fullmatch(sent):
        return None  # pint would work out any arithmetic in it
    try:
        rule = SensorRule(name="value", alias="value", from_unit=sent, to_unit=wanted)
    except ValueError:
        return None
    zero, far = rule.convert(np.array([0.0, 1024.0])).tolist()
    return (far - zero) / 1024, zero


def key_of(moment: datetime) -> int:
    """Microseconds since 1970. With no zone it is UTC."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MICROSECOND


class Clock:
    """Reads one source's times."""

    def __init__(self, settings: SourceBase) -> None:
        self._format, self._order = settings.time_format, settings.date_order
        self._zone = find_zone(settings.timezone or "UTC")
        self._last: tuple[Any, int] = (None, 0)  # the tags of one scan share their time

    def key(self, stamp: Any, arrived: int | None = None) -> int:
        """In microseconds since 1970. In the hour that autumn repeats, it is the one nearer ``arrived``."""
        if stamp == self._last[0]:
            return self._last[1]
        try:
            moment = self._moment(stamp)
            if moment is not None and moment.tzinfo is None:
                if arrived is not None and is_repeated(moment, self._zone):
                    both = [key_of(moment.replace(tzinfo=self._zone, fold=fold)) for fold in (0, 1)]
                    return min(both, key=lambda key: abs(key - arrived))
                moment = moment.replace(tzinfo=self._zone)
        except InputError:
            raise
        except (ValueError, OverflowError, UnknownZone):
            moment = None
        if moment is None:
            raise InputError(f"can't read the time {str(stamp)[:60]!r}; say how in time_format")
        self._last = stamp, key_of(moment)
        return self._last[1]

    def _moment(self, stamp: Any) -> datetime | None:
        if isinstance(stamp, date):
            return stamp if isinstance(stamp, datetime) else datetime.combine(stamp, time())
        if self._format and "%" in self._format:
            return datetime.strptime(name_of(stamp), self._format)
        if isinstance(stamp, str):
            if moment := from_iso(stamp := name_of(stamp)):
                return moment
            if written := split_date(stamp):
                if not (order := written.order or self._order):
                    raise InputError(f"is {stamp!r} day first or month first? Say so in date_order")
                return assemble(written, order, self._zone)
        number = number_of(stamp)
        kind = self._format or number_format(number)
        if kind is None or (kind == "excel" and not self._format):  # more likely a counter since start-up
            return None
        moment = from_number(number, kind)
        return moment.replace(tzinfo=UTC) if moment and kind.startswith("epoch") else moment
