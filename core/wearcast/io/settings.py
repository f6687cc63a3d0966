"""How the user's own files are read."""

import codecs
import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta

from wearcast._settings import Name, Section

SKIP = "skip"
END = "end"  # of observation: the asset got this far, and nothing happened
ROW_MEANINGS = (
    *("reading", "install", "failure", "repair", "replacement", "retire", "trial", "measurement"),
    *("inspection", "evidence", "meter_reset", "retract", END, SKIP),
)
"""What a row of a table can stand for: any type of event but a waveform."""
PLAIN_MEANINGS = {name: name for name in ROW_MEANINGS} | {
    "failed": "failure",
    "replace": "replacement",
    "replaced": "replacement",
    "repaired": "repair",
    "installed": "install",
    "installation": "install",
    "retired": "retire",
    **dict.fromkeys(("ended", "end_of_observation", "end_of_test", "censored", "suspended"), END),
}
TIME_FORMATS = ("excel", "epoch", "epoch-ms")


class FileSettings(Section, frozen=True):
    """One ``[[files]]`` entry. Each key is also a flag; what is left out is read from the file itself."""

    match: str = "*"
    skip: bool = False
    columns: dict[str, str] = {}
    ignore_columns: tuple[str, ...] = ()
    asset: Name | None = None
    tag_pattern: str | None = None
    event: str | None = None
    events: dict[str, str] = {}
    event_component: Name | None = None
    good_quality: tuple[str, ...] = ()
    missing_values: tuple[str | float, ...] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_format: str | None = None
    timezone: str | None = None
    repeated_hour: Literal["earlier", "later"] | None = None
    decimal: Literal["point", "comma"] | None = None
    separator: str | None = None
    encoding: str | None = None
    header_row: Annotated[int, Meta(ge=0)] | None = None
    sheet: str | None = None
    statuses: dict[str, Literal["done", "skip"]] = {}
    units: dict[str, str] = {}

    def __post_init__(self) -> None:
        for meaning in (*([] if self.event is None else [self.event]), *self.events.values()):
            if meaning == self.event and meaning in ("alarm", "describe"):  # of a whole file, never of a row
                continue
            if not set(meaning.split("+")) <= set(ROW_MEANINGS):
                raise ValueError(
                    f"{meaning!r} is not an event type; use failure, repair, replacement, install, retire, "
                    "reading, end or skip, or join them as in failure+replacement"
                )
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(f"unknown encoding {self.encoding!r}; try cp1252 or utf-16") from None
        if self.separator not in (None, "tab", "space") and not re.fullmatch(r'[^"\r\n]', self.separator):
            raise ValueError(f"the separator must be one character, tab or space, not {self.separator!r}")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in self.time_format:
            raise ValueError(f"the time format must be {', '.join(TIME_FORMATS)} or a pattern like %d.%m.%Y")
        if self.tag_pattern is not None and any(
            self.tag_pattern.count(part) != 1 for part in ("{asset}", "{sensor}")
        ):
            raise ValueError("the tag pattern needs {asset} and {sensor} once each, as in {asset}.{sensor}")


def find_zone(name: str) -> tzinfo:
    """A zone such as Europe/Madrid, or a fixed offset such as +01:00."""
    try:
        if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?([0-5]\d)?", name, re.IGNORECASE):
            shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-shift if offset[1] == "-" else shift)
        return ZoneInfo("UTC" if name.lower() == "utc" else name)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"unknown time zone {name!r}; give one like Europe/Madrid, UTC or +01:00") from None
