"""A first fleet.toml, from what the files hold."""

import glob
import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from wearcast.io import limits
from wearcast.io.report import listing, plural
from wearcast.io.settings import FileSettings
from wearcast_services.engine.state.components import WHOLE_MACHINE
from wearcast_services.sources.files.conditions import ADVICE, drafted_conditions
from wearcast_services.sources.files.events import EventFile
from wearcast_services.sources.files.guessing import Guess
from wearcast_services.sources.files.inventory import Inventory, take_inventory

_MOST_ASSET_TYPES = 12
_UNITS = {"cycle": "cycles", "km": "km", "odometer": "km", "mile": "miles", "day": "days"}


class Surveyed(NamedTuple):
    guess: Guess
    file: EventFile
    inventory: Inventory

    @classmethod
    def read(cls, guess: Guess) -> "Surveyed":
        file = EventFile(guess.path, guess.options)
        return cls(guess, file, take_inventory(file))

    @property
    def summary(self) -> str:
        if self.file.kind == "skipped":
            return "left out"
        counts = self.inventory.types.most_common()
        kinds = ", ".join(plural(count, kind.replace("describe", "description")) for kind, count in counts)
        times = [moment for span in self.inventory.spans.values() for moment in span]
        dates = f", {min(times):%Y-%m-%d} to {max(times):%Y-%m-%d}" if times else ""
        return f"{kinds or 'no events'} of {plural(len(self.inventory.components), 'asset')}{dates}"


class FleetFacts(NamedTuple):
    """What the config says of the fleet as a whole, as guessed or as the user has corrected it."""

    name: str
    usage_unit: str | None  # None with no meter
    records_start: datetime | None
    records_end: datetime | None
    conditions: list[str]

    @classmethod
    def guessed(cls, files: list[Surveyed]) -> "FleetFacts":
        metered = any(file.inventory.metered for file in files)
        conditions = drafted_conditions(file.inventory for file in files)
        unit, end = (_usage_unit(files), None) if metered else (None, records_end(files))
        return cls("Fleet", unit, records_start(files), end, conditions)


def draft_config(files: list[Surveyed], facts: FleetFacts | None = None) -> str:
    """With ``facts``, the user has been through the guesses."""
    heading = "Drafted from the files that were uploaded." if facts else "Drafted by `wearcast init`."
    facts = facts or FleetFacts.guessed(files)
    metered = facts.usage_unit is not None
    lines = [*_comment(f"{heading} Check the lines marked CHECK."), f"name = {_value(facts.name)}"]
    lines.append(f"usage_unit = {_value(facts.usage_unit or 'hours')}")
    if start := facts.records_start:
        why = (
            "CHECK: replacements go back further than the records of failures. They give each part its age, "
        )
        lines += [
            "",
            *_comment(why + "but exposure counts only from here."),
            f"records_start = {start.isoformat()}",
        ]
    lines += _span_of_records(files, start, facts.records_end)
    lines += [line for caution in cautions(files) for line in _comment(f"CHECK: {caution}")]
    types = _asset_types(files)
    for name, (match, components) in types.items():
        lines += ["", f"[asset_types.{_key(name)}]", f"match = {_value(match)}"]
        lines.append(f"components = {_value(components)}")
        if not metered:
            lines.append(
                'clock = "calendar"  # no file has a usage meter, so usage is hours of calendar time'
            )
    lines += [
        "",
        "# The service trains its own models. To pin one that `wearcast train` wrote, name it here.",
    ]
    lines += [f"# [component_types.{_key([*types.values()][-1][1][0])}]", '# model = "fleet.model"']
    if conditions := facts.conditions:
        lines += ["", "[[baselines]]", *_comment(ADVICE), f"conditions = {_value(conditions)}"]
    return "\n".join([*lines, *_entries(files), ""])


def extend_config(text: str, files: list[Surveyed], end: datetime | None) -> str:
    """A drafted config with entries for more files, and with the end of its records moved on to ``end``."""
    if end is not None:
        text = re.sub(r"(?m)^records_end = .*$", f"records_end = {end.isoformat()}", text, count=1)
    return "\n".join([text.rstrip("\n"), *_entries(files), ""])


def _entries(files: list[Surveyed]) -> Iterator[str]:
    paths = [Path(file.guess.options.shown_as or file.guess.path) for file in files]
    for file, path in zip(files, paths, strict=True):
        twins = sum(other.name.casefold() == path.name.casefold() for other in paths)
        parts = path.absolute().parts[-1 if twins == 1 else -2 :]
        yield from ["", *_comment(f"{parts[-1]}: {file.summary}.")]
        if file.file.kind != "events":
            yield from ["[[files]]", f"match = {_value(glob.escape('/'.join(parts)))}", *_entry(file)]


def records_start(files: list[Surveyed]) -> datetime | None:
    """When failures began to be recorded, if a separate log of replacements goes back well before that."""

    def spans(*kinds: str, of: list[Surveyed] = files) -> list[datetime]:
        return [moment for file in of for kind in kinds for moment in file.inventory.spans.get(kind, ())]

    failures, readings = spans("failure"), spans("reading", "waveform")
    renewals = spans(
        "replacement", "install", of=[file for file in files if not file.inventory.types["failure"]]
    )
    if not failures or not renewals:
        return None
    start = min([min(failures).replace(hour=0, minute=0, second=0, microsecond=0), *readings])
    usual_gap = (max(failures) - start) / sum(file.inventory.types["failure"] for file in files)
    # By chance alone, one log in twenty would start with three times the usual gap.
    return start if min(renewals) < start and min(failures) - min(renewals) > 3 * usual_gap else None


def records_end(files: list[Surveyed]) -> datetime | None:
    """The date of the last work of any kind, if some asset has nothing but work orders to move its clock."""
    dates = [file.file.orders.last_done for file in files if file.file.orders]
    return max(filter(None, dates), default=None) if _unwatched(files) else None


def _unwatched(files: list[Surveyed]) -> set[str]:
    watched = {asset for file in files if not file.file.orders for asset in file.inventory.components}
    return {asset for file in files if file.file.orders for asset in file.inventory.components} - watched


def _span_of_records(files: list[Surveyed], start: datetime | None, end: datetime | None) -> list[str]:
    """A healthy machine has no work orders, so they alone would give it no exposure."""
    if end is None:
        return []
    why = "CHECK: every asset in service is taken to have run until this date, that of the last work order. "
    lines = ["", *_comment(why + "Put the date of the export, and move it on with each new one.")]
    lines.append(f"records_end = {end.isoformat()}")
    if start is None:
        first = min(moment for file in files for span in file.inventory.spans.values() for moment in span)
        why = (
            "CHECK: an asset whose record doesn't begin with an install is taken to have run since this date."
        )
        lines += [*_comment(why), f"records_start = {first.isoformat()}"]
    return lines


def cautions(files: list[Surveyed]) -> list[str]:
    """What the files can't show, and which would make the failure rates too high."""
    logs = [file for file in files if file.file.orders]
    known = {asset for file in files for asset in file.inventory.components}
    found = []
    if idle := sorted(
        {asset for file in logs if file.file.orders for asset in file.file.orders.idle} - known
    ):
        found.append(
            f"These assets are only in skipped rows, so they add no exposure: {listing(idle, 8)}. "
            "Give each an install row."
        )
    if _unwatched(files) and any(f.inventory.metered and not f.inventory.types["reading"] for f in logs):
        found.append(
            "Each asset's exposure stops at the meter value of its last work order, which overstates the "
            "failure rates. Add a row of the type End with each asset's present meter value."
        )
    return found


def strangers(files: list[Surveyed]) -> str | None:
    """A remark, if the work orders name assets that the readings don't."""
    watched = {a for file in files if file.inventory.types["reading"] for a in file.inventory.components}
    worked = {a for file in files if file.file.kind == "work orders" for a in file.inventory.components}
    if not watched or not (unseen := sorted(worked - watched)):
        return None
    return (
        f"Assets with work orders but no readings: {listing(unseen, 5)}. "
        f"Are they spelled as in the readings ({listing(sorted(watched), 5)})?"
    )


def _usage_unit(files: list[Surveyed]) -> str:
    headers = " ".join(c["column"] for file in files for c in file.file.columns if c["role"] == "usage")
    if any(file.file.report.format.get("header") == "none" and headers == "usage" for file in files):
        return "cycles"  # the C-MAPSS layout
    return next((unit for word, unit in _UNITS.items() if word in headers.casefold()), "hours")


def _asset_types(files: list[Surveyed]) -> dict[str, tuple[str | list[str], list[str]]]:
    """An asset known only by its file's name isn't given the components of the others."""
    nameless = [file for file in files if "asset" in file.guess.doubts]
    named = [file for file in files if file not in nameless]
    known = {asset for file in named for asset in file.inventory.components}
    apart = [
        glob.escape(asset) for file in nameless for asset in file.inventory.components if asset not in known
    ]
    types = _types_by_name(named or files)
    return {"unnamed": (apart, [WHOLE_MACHINE]), **types} if known and apart else {**types}


def _types_by_name(files: list[Surveyed]) -> dict[str, tuple[str, list[str]]]:
    """Assets whose names differ only in a number are of one type."""
    groups: dict[str, set[str]] = defaultdict(set)
    for file in files:
        for asset, components in file.inventory.components.items():
            stem = re.match(r"([^\W\d_]\D*)\d", asset)
            groups[stem[1] if stem else ""] |= components
    names = {stem: stem.strip(" -_.#/") for stem in groups}
    if "" in groups or not 1 < len(set(names.values())) == len(groups) <= _MOST_ASSET_TYPES:
        return {"machine": ("*", _components(set().union(*groups.values())))}
    return {names[stem]: (f"{glob.escape(stem)}[0-9]*", _components(groups[stem])) for stem in sorted(groups)}


def _components(names: set[str]) -> list[str]:
    """Too many for every asset to have them all are left to register themselves."""
    return sorted(names) if 0 < len(names) < limits.COMPONENTS_PER_ASSET else [WHOLE_MACHINE]


def _entry(file: Surveyed) -> Iterator[str]:
    guess, facts = file.guess, file.file.report.format
    settings = {name: getattr(guess.options, name) for name in FileSettings.__struct_fields__}
    # What this export proves also settles the next one, which may cover too few days to tell.
    settings["date_order"] = {"day first": "dmy", "month first": "mdy", "year first": "ymd"}.get(
        facts.get("dates", "")
    )
    settings["sheet"] = settings["sheet"] and facts.get("sheet")
    settings["asset"] = None if any(c["role"] == "asset" for c in file.file.columns) else settings["asset"]
    for about in sorted(guess.doubts.keys() - settings.keys()):
        yield from _comment(f"CHECK: {guess.doubts[about]}")
    for name, value in settings.items():
        if name == "match" or value == getattr(FileSettings(), name):
            continue
        if guess.options.skip and name != "skip":
            continue
        if name in guess.doubts:
            yield from _comment(f"CHECK: {guess.doubts[name]}")
        if isinstance(value, dict):
            for theirs, ours in value.items():
                count = guess.type_counts[theirs] if name == "events" else 0
                yield f"{name}.{_key(theirs)} = {_value(ours)}" + (
                    f"  # {plural(count, 'row')}" if count else ""
                )
        else:
            yield f"{name} = {_value(value)}"
    if "time zone" in facts:
        yield '# timezone = "Europe/Madrid"  # the times state no zone, so they are read as UTC'
    for role, label in (("sensor", "Sensors"), ("not used", "Not used")):
        if headers := [column["column"] for column in file.file.columns if column["role"] == role]:
            advice = " To leave one out: ignore_columns = […]" if role == "sensor" else ""
            yield from _comment(f"{label}: {listing(headers, 30)}.{advice}")


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="# ")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """JSON's strings, numbers and lists are also TOML's."""
    text = json.dumps(value, ensure_ascii=False)
    if len(text) > 90 and isinstance(value, list):
        text = json.dumps(value, ensure_ascii=False, indent=4)
    return text.replace("\x7f", "\\u007f").encode(errors="replace").decode()
