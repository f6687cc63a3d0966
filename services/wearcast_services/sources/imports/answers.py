"""What the user's answers mean for the reading of a file, and for the fleet.

An answer's key is a question's id: a topic, after the file's name and a slash if it is about one file.
"""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from typing import Any, TypeAlias

import msgspec
from msgspec.structs import asdict, replace

from wearcast import InputError
from wearcast.io import limits
from wearcast.io.options import ReadOptions
from wearcast.io.settings import SKIP, FileSettings
from wearcast_services.sources.files.drafting import FleetFacts
from wearcast_services.sources.files.guessing import Guess

Answer: TypeAlias = str | list[str]
Answers: TypeAlias = Mapping[str, Answer]
YES, NO = "yes", "no"
MIXED = "mixed"  # of the topic "rows": a column says what happened in each
FLEET_TOPICS = ("name", "timezone", "usage_unit", "records_start", "records_end", "conditions")
_SETTINGS = (
    *("asset", "tag_pattern", "date_order", "time_format", "timezone", "repeated_hour", "decimal"),
    *("separator", "encoding", "header_row", "sheet", "good_quality", "ignore_columns"),
)
_TABLES = ("columns", "events", "statuses")


def about(answers: Answers, name: str) -> dict[str, Answer]:
    """Those about one file, by topic."""
    return {key.partition("/")[2]: answer for key, answer in answers.items() if key.startswith(f"{name}/")}


def told_options(base: ReadOptions, own: Answers, zone: Answer | None) -> ReadOptions:
    """``base`` with all that is known before any guess. ``zone`` is the answer for every file."""
    settings: dict[str, Any] = {name: getattr(base, name) for name in FileSettings.__struct_fields__}
    settings["timezone"] = settings["timezone"] or (zone if zone != "UTC" else None)
    for topic, answer in own.items():
        table, _, key = topic.partition(".")
        if topic == "time_format" and str(answer).startswith("usage="):
            settings["columns"] = settings["columns"] | {"usage": str(answer).removeprefix("usage=")}
        elif topic in _SETTINGS:
            settings[topic] = answer if answer != "" else getattr(FileSettings(), topic)
        elif table in _TABLES and key:
            settings[table] = settings[table] | ({key: answer} if answer else {})
        elif topic not in ("rows", "missing_values", "sensors"):
            raise InputError(f"no question about {base.shown_as} is named {topic!r}")
    if "sensors" in own:
        settings["ignore_columns"] = [*settings["ignore_columns"], *listed(own["sensors"])]
    if own.get("columns.asset") and "asset" not in own:
        settings["asset"] = None
    if (rows := own.get("rows")) == SKIP:
        settings["skip"] = True
    elif rows is not None:
        settings |= {"event": None} if rows == MIXED else {"event": rows, "events": {}}
    try:
        checked = msgspec.convert(settings, FileSettings, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"that answer can't be used: {str(error).partition(' - at')[0]}") from None
    return replace(base, **asdict(checked))


def take_back(guess: Guess, own: Answers) -> None:
    """The guesses that the user has refused. A column that isn't what it seemed is left out."""
    options = guess.options
    refused = {role: header for role, header in options.columns.items() if own.get(f"columns.{role}") == ""}
    if guess.layout:  # and those that have a role by their very names
        roles, headers = guess.layout.roles.items(), guess.layout.columns.headers
        refused |= {role: headers[column] for role, column in roles if own.get(f"columns.{role}") == ""}
    guess.assess(
        columns={role: header for role, header in options.columns.items() if role not in refused},
        ignore_columns=(*options.ignore_columns, *refused.values()),
        missing_values=() if own.get("missing_values") == NO else options.missing_values,
        tag_pattern=None if own.get("tag_pattern") == "" else options.tag_pattern,
    )


def told_facts(guessed: FleetFacts, answers: Answers) -> FleetFacts:
    facts = guessed._replace(name=_name(answers, "name", guessed.name))
    if guessed.usage_unit:
        facts = facts._replace(usage_unit=_name(answers, "usage_unit", guessed.usage_unit))
    if answers.get("records_start") == NO:
        facts = facts._replace(records_start=None)
    if guessed.records_end and "records_end" in answers:
        facts = facts._replace(records_end=told_end(guessed.records_end, answers["records_end"]))
    return facts._replace(conditions=listed(answers.get("conditions", guessed.conditions)))


def told_end(last_work: datetime, answer: Answer) -> datetime:
    try:
        day = date.fromisoformat(str(answer))
    except ValueError:
        raise InputError(f"write the date as in {last_work:%Y-%m-%d}, not {answer!r}") from None
    if not last_work.date() <= day <= datetime.now(UTC).date():
        raise InputError(f"the date must be from {last_work:%Y-%m-%d}, that of the last work order, to today")
    return max(last_work, datetime.combine(day, time(), UTC))


def listed(answer: Answer) -> list[str]:
    return answer if isinstance(answer, list) else [answer] * bool(answer)


def _name(answers: Answers, topic: str, otherwise: str) -> str:
    text = str(answers.get(topic, "")).strip() or otherwise
    if len(text) > limits.NAME_LENGTH or not text.isprintable():
        raise InputError(f"a name must be one line of at most {limits.NAME_LENGTH} characters")
    return text
