"""What the user can say about a file that the file doesn't say itself."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import msgspec

from wearcast import InputError
from wearcast._types import Progress, no_progress
from wearcast.io.settings import FileSettings

_DEFAULTS = msgspec.structs.asdict(FileSettings())
LISTS = {
    "ignore_column": "ignore_columns",
    "missing_value": "missing_values",
    "good_quality": "good_quality",
}
PAIRS = {"order_status": "statuses", "column_unit": "units"}
_REPEATABLE = {"column", "event", *LISTS, *PAIRS}
_SINGLE = set(_DEFAULTS) - {"match", "skip", "columns", "event", "events", *LISTS.values(), *PAIRS.values()}


def _tell_nobody(message: str) -> None:
    """The default listener."""


class ReadOptions(FileSettings, frozen=True):
    """The reading flags, the config's ``[[files]]`` entries, and who hears of skipped rows and progress.

    ``shown_as`` names the file in messages, where its path is a temporary one.
    """

    entries: tuple[FileSettings, ...] = ()
    config_path: Path | None = None
    shown_as: str | None = None
    notify: Callable[[str], None] = _tell_nobody
    progress: Progress = no_progress

    @classmethod
    def from_flags(cls, flags: Mapping[str, str | Sequence[str] | None], **fields: Any) -> "ReadOptions":
        """From text named like the flags. One that repeats takes a list, or one value a line."""
        document: dict[str, Any] = {}
        for flag, given in flags.items():
            name = flag.lstrip("-").replace("-", "_")
            if name not in _SINGLE | _REPEATABLE:
                known = ", ".join(sorted(key.replace("_", "-") for key in _SINGLE | _REPEATABLE))
                raise InputError(f"unknown reading option {flag!r}; there are {known}")
            if not given:
                continue
            values = given.splitlines() if isinstance(given, str) else list(given)
            if name in _SINGLE:
                document[name] = values[-1]
            else:
                document |= _repeated(name, filter(None, map(str.strip, values)))
        try:
            settings = msgspec.convert(document, FileSettings, strict=False)
        except msgspec.ValidationError as error:
            problem, _, key = str(error).partition(" - at `$.")
            flag = f"--{key.rstrip('`').replace('_', '-')}: " if key else ""
            raise InputError(flag + problem.replace("Invalid enum", "unknown")) from None
        return cls(**msgspec.structs.asdict(settings), **fields)

    def for_file(self, path: Path) -> "ReadOptions":
        """The first entry that matches the file, under whatever the flags say."""
        entry = next((entry for entry in self.entries if _matches(entry.match, self.shown_as or path)), None)
        if entry is None:
            return self
        merged = {key: getattr(entry, key) for key, unset in _DEFAULTS.items() if getattr(self, key) == unset}
        tables = ("columns", "events", *PAIRS.values())
        merged |= {name: getattr(entry, name) | getattr(self, name) for name in tables}
        merged["skip"] = entry.skip and not (self.event or self.events)
        return msgspec.structs.replace(self, entries=(), **merged)


def _repeated(name: str, values: Iterable[str]) -> dict[str, Any]:
    if name == "column":
        pairs = [value.partition("=") for value in values]
        for ours, _, theirs in pairs:
            if not (ours and theirs):
                raise InputError(f"--column takes NAME=HEADER, as in asset=Machine, not {ours + theirs!r}")
        return {"columns": {ours.strip(): theirs.strip() for ours, _, theirs in pairs}}
    if name == "event":
        pairs = [value.rpartition("=") for value in values]
        return {
            "event": next((meaning for _, sign, meaning in pairs if not sign), None),
            "events": {theirs.strip(): meaning.strip() for theirs, sign, meaning in pairs if sign},
        }
    if name in PAIRS:
        pairs = [value.rpartition("=") for value in values]
        if not all(theirs and ours for theirs, _, ours in pairs):
            example = "WAPPR=skip" if name == "order_status" else "pressure=bar"
            raise InputError(f"--{name.replace('_', '-')} takes a pair, as in {example}")
        return {PAIRS[name]: {theirs.strip(): ours.strip() for theirs, _, ours in pairs}}
    return {LISTS[name]: list(values)}


def _matches(pattern: str, path: Path | str) -> bool:
    """By the file's name, or with a slash in the pattern by the end of its path."""
    wanted = re.split(r"[/\\]", pattern.casefold().removeprefix("./"))
    parts = Path(path).absolute().as_posix().casefold().split("/")[-len(wanted) :]
    return len(parts) == len(wanted) and all(
        part == glob or fnmatchcase(part, glob) for part, glob in zip(parts, wanted, strict=True)
    )
