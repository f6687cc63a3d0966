"""The questions: what stops a file from being read, what was guessed of it, and what holds for the fleet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from msgspec import Struct

from wearcast.io.options import ReadOptions
from wearcast.io.report import listing, plural, quoted
from wearcast.io.settings import PLAIN_MEANINGS, SKIP
from wearcast.io.words import key
from wearcast_services.sources.files.drafting import FleetFacts, Surveyed
from wearcast_services.sources.files.guessing import Guess
from wearcast_services.sources.files.meanings import RENEWED, meaning_of_value
from wearcast_services.sources.imports.answers import MIXED, NO, YES, Answer, Answers
from wearcast_services.sources.imports.wording import FLAG, plain

_MOST_VALUES, _MOST_CHOICES = 15, 200
_WORK = {
    RENEWED: "A failure, after which the part was replaced",
    "failure+repair": "A failure, after which the same part was repaired",
    "failure": "A failure; its repair or replacement is recorded elsewhere",
    "replacement": "A part was replaced",
    "repair": "A part was repaired",
    "install": "A new part or machine went into service",
    "retire": "A part or machine was taken out of service for good",
}
_ROWS = {
    "reading": "Readings of sensors or meters",
    **_WORK,
    MIXED: "Work of several kinds, and a column says which",
    "alarm": "An alarm or error code that a machine raised",
    "describe": "Facts about a machine, such as its model or site",
    SKIP: "Something else: leave this file out",
}
_ROLES = {  # each with its question, and the answer that no column does
    "asset": ("Which column says which machine a row is about?", "None: the whole file is about one machine"),
    "time": ("Which column says when each row happened?", None),
    "usage": ("Which column is the meter of hours, cycles or distance?", "None"),
    "component": ("Which column names the part?", "None: the rows are about whole machines"),
    "type": ("Which column gives the kind of work?", None),
    "failed": ("Which column marks the failures?", "None"),
    "code": ("Which column gives the alarm's code?", None),
    "mode": ("Which column says how the part failed?", "None"),
}
_SETTINGS: dict[str, tuple[str, dict[str, str], str | None]] = {  # question, choices, and what else to write
    "date_order": (
        "How are the dates written?",
        {
            "dmy": "Day first, as in 31/01/2025",
            "mdy": "Month first, as in 01/31/2025",
            "ymd": "Year first, as in 25/01/31",
        },
        None,
    ),
    "decimal": (
        "What is the decimal sign?",
        {"point": "A point, as in 1.5", "comma": "A comma, as in 1,5"},
        None,
    ),
    "repeated_hour": (
        "One hour comes twice when the clocks go back. Which of the two is meant?",
        {"earlier": "The first, in summer time", "later": "The second, in winter time"},
        None,
    ),
    "timezone": (
        "Which time zone are the times in?",
        {"UTC": "UTC"},
        "Another, such as America/Chicago, or +01:00 for clocks that ignore summer time",
    ),
    "encoding": (
        "Which alphabet is the file written in?",
        {
            "cp1252": "Western European",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "gbk": "Chinese",
            "cp932": "Japanese",
            "cp949": "Korean",
        },
        "Another code page",
    ),
    "header_row": ("Which row has the names of the columns?", {"0": "None"}, "The row's number"),
    "separator": (
        "What parts the columns?",
        {",": "Commas", ";": "Semicolons", "tab": "Tabs", "space": "Spaces"},
        "Another sign",
    ),
    "time_format": (
        "How are the times written?",
        {
            "excel": "As a spreadsheet's day numbers",
            "epoch": "As seconds since 1970",
            "epoch-ms": "As milliseconds since 1970",
        },
        "By a pattern, such as %d.%m.%Y %H:%M",
    ),
    "tag_pattern": (
        "Do the names of the tags hold the names of the machines?",
        {"": "No"},
        "Yes, by a pattern such as {asset}.{sensor}",
    ),
}


class Choice(Struct, frozen=True):
    value: str
    label: str


class Question(Struct, frozen=True, kw_only=True):
    """One with nothing ``suggested`` must be answered. ``other`` invites text that is none of the choices."""

    id: str
    file: str | None
    text: str
    detail: str = ""
    choices: list[Choice] = []
    several: bool = False
    other: str | None = None
    suggested: Answer | None = None


def _ask(
    file: str | None,
    topic: str,
    text: str,
    choices: Mapping[str, str],
    suggested: Answer | None = None,
    detail: str = "",
    other: str | None = None,
    several: bool = False,
) -> Question:
    if isinstance(suggested, str) and suggested not in choices and choices:
        choices = {suggested: suggested, **choices}
    return Question(
        id=f"{file}/{topic}" if file else topic,
        file=file,
        text=text,
        detail=detail,
        choices=[Choice(*pair) for pair in choices.items()],
        several=several,
        other=other,
        suggested=suggested,
    )


def _named(values: Sequence[str]) -> dict[str, str]:
    return {value: value or "(empty)" for value in values[:_MOST_CHOICES]}


def _rows(name: str, suggested: str | None = None, detail: str = "") -> Question:
    return _ask(name, "rows", "What does each row of this file record?", _ROWS, suggested, detail)


def _column(
    name: str, role: str, headers: Sequence[str], suggested: str | None = None, detail: str = ""
) -> Question:
    text, none = _ROLES.get(role, (f"Which column is the {role}?", None))
    return _ask(
        name, f"columns.{role}", text, _named(headers) | ({"": none} if none else {}), suggested, detail
    )


def _setting(name: str, topic: str, suggested: str | None = None, detail: str = "") -> Question:
    text, choices, other = _SETTINGS[topic]
    return _ask(name, topic, text, choices, suggested, detail, other)


def _asset_name(name: str, suggested: str | None) -> Question:
    detail = "Spell it as your other files do."
    return _ask(
        name,
        "asset",
        "What is the machine that this file is about called?",
        {},
        suggested,
        detail,
        "Its name",
    )


def obstacle(name: str, message: str, headers: Sequence[str], own: Answers) -> Question | None:
    """The question behind the reader's error, which names the option that would settle it, if one would."""
    if not (flag := FLAG.search(message)):
        return None
    topic, rest = flag[1].replace("-", "_"), message[flag.end() :].strip()
    said = plain(message).removeprefix(name).lstrip(":, ")
    detail = f"The file {said}" if said.startswith(("has", "mixes", "doesn't")) else said
    if topic == "column":
        role = "time" if "time=HEADER" in rest else rest.partition("=")[0]
        if role == "asset" and own.get("columns.asset") == "":
            return _asset_name(name, None)
        return _column(name, role, headers)
    if topic == "event":
        return _rows(name)
    if topic == "sheet" and (titles := re.search(r"on the sheets (.+?)( and [\d,]+ more)?;", message)):
        choices, other = _named(titles[1].split(", ")), "Another sheet"
        return _ask(name, topic, "Which sheet should be read?", choices, other=other)
    if topic == "good_quality" and (codes := re.search(r" holds (.+?)( and [\d,]+ more)?;", message)):
        text = "Which of these quality flags mean that a value is good?"
        return _ask(name, topic, text, _named(codes[1].split(", ")), detail=detail, several=True)
    if topic == "ignore_column":
        text = "Which columns should be left out?"
        return _ask(name, "ignore_columns", text, _named(headers), detail=detail, several=True)
    if topic == "time_format" and (meter := re.search(r"--column (usage=.+)$", rest)):
        choices = {"excel": "Dates, as a spreadsheet numbers them", meter[1]: "The machine's running time"}
        return _ask(name, topic, "Are the numbers in the time column dates?", choices, detail=detail)
    if topic == "timezone":  # the file's own abbreviation, which stands for several
        text, other = _SETTINGS[topic][0], "Its name, such as America/Chicago"
        return _ask(name, topic, text, {}, detail=detail, other=other)
    return _setting(name, topic, detail=detail) if topic in _SETTINGS else None


def gap(name: str, guess: Guess, headers: Sequence[str], own: Answers) -> Question | None:
    """The question for a file that can't be made out at all, or whose last answer needs another."""
    layout, options = guess.layout, guess.options
    if layout is None or not layout.grid.sample.lines:
        return None
    if options.skip and layout.time is None and "usage" not in layout.roles:
        return _column(name, "time", headers, detail="A meter of hours, cycles or distance will do as well.")
    if own.get("rows") == MIXED and "type" not in layout.roles:
        return _column(name, "type", headers)
    if options.skip:
        return _rows(name)
    if own.get("columns.asset") == "" and not (options.asset or options.tag_pattern):
        return _asset_name(name, None)
    return None


def doubts(name: str, guess: Guess, told: ReadOptions, headers: Sequence[str]) -> Iterator[Question]:
    """Each suggests what was guessed. ``told`` is what was known before."""
    options, doubted = guess.options, guess.doubts
    if "event" in doubted:
        yield _rows(name, options.event)
    if "tag_pattern" in doubted and (pattern := options.tag_pattern):
        text, _, other = _SETTINGS["tag_pattern"]
        choices = {pattern: f"Yes, as in {pattern.format(asset='pump1', sensor='flow')}", "": "No"}
        yield _ask(name, "tag_pattern", text, choices, pattern, other=other)
    if "asset" in doubted:
        if "repeats" in doubted:
            yield _column(
                name, "asset", headers, "", "Many rows have the same time, as if there were several."
            )
        yield _asset_name(name, options.asset)
    for role in dict.fromkeys(guess.doubted_roles):
        yield _column(name, role, headers, options.columns.get(role, ""))
    guessed = options.events.keys() - told.events.keys() - {""}
    unclear = [v for v, _ in guess.type_counts.most_common() if v in guessed and key(v) not in PLAIN_MEANINGS]
    for value in unclear[:_MOST_VALUES]:
        meaning, rows = options.events[value], plural(guess.type_counts[value], "row")
        sure = meaning != SKIP or meaning_of_value(value, False) == SKIP
        choices = _WORK | {SKIP: "Nothing that renews a part: leave these rows out"}
        text, detail = f"What does {quoted(value)} mean?", f"It is the kind of work in {rows}."
        yield _ask(name, f"events.{value}", text, choices, meaning if sure else None, detail)
    for value, meaning in [pair for pair in options.statuses.items() if pair[0] not in told.statuses][
        :_MOST_VALUES
    ]:
        choices = {"done": "Yes", SKIP: "No: leave these orders out"}
        text = f"Has an order with the status {quoted(value)} been carried out?"
        yield _ask(name, f"statuses.{value}", text, choices, meaning)
    if "missing_values" in doubted:
        marks = listing(
            [f"{mark:.12g}" if isinstance(mark, float) else mark for mark in options.missing_values]
        )
        choices = {YES: "Yes: leave those values out", NO: "No: they were really measured"}
        text = f"Does {marks} mean that there was no reading?"
        yield _ask(name, "missing_values", text, choices, YES, "That is far from all the other values.")
    if odd := guess.doubted_sensors:
        choices = {header: f"{header}, which {why}" for header, why in list(odd.items())[:_MOST_CHOICES]}
        text, detail = "Are any of these not sensors?", "Those that you pick are left out."
        yield _ask(name, "sensors", text, choices, [], detail, several=True)


def corrections(name: str, file: Surveyed | None, headers: Sequence[str]) -> list[Question]:
    """For a user who sees that something is read wrongly. Each suggests how it is read now."""
    if file is None or not headers:
        return [_rows(name)]
    options, columns = file.guess.options, file.file.columns
    rows = options.event or (MIXED if file.file.orders else "reading")
    found = [_rows(name, SKIP if options.skip else rows)]
    roles = [
        "asset",
        "time",
        "usage",
        "component",
        *["type"] * (rows == MIXED),
        *["code"] * (rows == "alarm"),
    ]
    for role in roles[: 1 if rows == "describe" else None]:
        now = next(
            (column["column"] for column in columns if column["role"] == role),
            "" if _ROLES[role][1] else None,
        )
        found.append(_column(name, role, headers, now))
    text = "Which columns should be left out?"
    found.append(
        _ask(name, "ignore_columns", text, _named(headers), list(options.ignore_columns), several=True)
    )
    for topic in (
        "timezone",
        "date_order",
        "time_format",
        "decimal",
        "header_row",
        "separator",
        "encoding",
        "tag_pattern",
    ):
        now = getattr(options, topic)
        found.append(_setting(name, topic, None if now is None else str(now)))
    return found


def zone_question(files: Sequence[str], suggested: str | None) -> Question:
    text, choices, other = _SETTINGS["timezone"]
    detail = f"No zone is stated in {listing(list(files), 5)}."
    return _ask(None, "timezone", text, choices, suggested or "UTC", detail, other)


def end_question(last_work: datetime) -> Question:
    day = f"{last_work:%Y-%m-%d}"
    detail = "A machine with no work orders until then is taken to have run without failing."
    choices = {day: f"{_day(last_work)}, the date of the last work order"}
    text = "Up to which day is the list of work complete?"
    return _ask(None, "records_end", text, choices, day, detail, f"A later day, written as in {day}")


def fleet_questions(guessed: FleetFacts) -> Iterator[Question]:
    if unit := guessed.usage_unit:
        choices = {name: name.capitalize() for name in ("hours", "cycles", "miles", "days")} | {
            "km": "Kilometres"
        }
        yield _ask(
            None, "usage_unit", "What do the machines' meters count?", choices, unit, other="Something else"
        )
    if start := guessed.records_start:
        choices = {YES: f"Yes: count failures from {_day(start)}", NO: "No: nothing failed before then"}
        detail = (
            "The replacements go back further than the first failure. They give each part its age either way."
        )
        text = f"Did the record of failures only begin on {_day(start)}?"
        yield _ask(None, "records_start", text, choices, YES, detail)
    if guessed.records_end:
        yield end_question(guessed.records_end)
    if conditions := guessed.conditions:
        text = "Which of these tell what a machine is asked to do, rather than how well it is?"
        detail = "Such as load, speed or weather. Other sensors are held against what is normal for them."
        yield _ask(None, "conditions", text, _named(conditions), conditions, detail, several=True)
    yield _ask(
        None,
        "name",
        "What should this fleet be called?",
        {},
        guessed.name,
        "It heads the pages and reports.",
        "Its name",
    )


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B %Y}"
