"""The reader's messages without their advice on flags, commands and config keys."""

import re
from typing import Any

FLAG = re.compile(r"(?<![\w'\"-])--([a-z]+(?:-[a-z]+)*)")
_TERMINAL = re.compile(rf"{FLAG.pattern}|`wearcast |\[\[files\]\]")
_REWORDED = {
    "not read: its [[files]] entry says skip = true": "the fleet's config leaves this file out",
    "no [[files]] entry of the config matches this file's name": "",
    "--asset is not used: ": "",
    "--tag-pattern fits": "the pattern of the tags fits",
    "doesn't fit --tag-pattern": "doesn't fit the pattern of the others",
}


def plain(message: str) -> str:
    """Such advice always comes last, in a clause of its own, or else in brackets.

    >>> plain("a.csv, line 2: is '1,200' in flow 1.2 or 1200? Give --decimal point or --decimal comma")
    "a.csv, line 2: is '1,200' in flow 1.2 or 1200?"
    """
    for theirs, ours in _REWORDED.items():
        message = message.replace(theirs, ours)
    message = re.sub(r" \(see --[a-z-]+\)", "", message)
    if not (advice := _TERMINAL.search(message)):
        return message
    breaks = list(re.finditer(r"; |(?<=\?) |\. (?=[A-Z])", message[: advice.start()]))
    if not breaks:  # it is about the option itself
        return FLAG.sub(r"\1", message)
    where = re.search(r" \(lines? \d[^()]*\)$", message[advice.end() :])
    return message[: breaks[-1].start()] + (where[0] if where else "")


def with_parameters(message: str) -> str:
    """For a caller of the API, where each flag is a parameter of the query."""
    names = [f"`{name}`" for name in dict.fromkeys(FLAG.findall(message)) if name != "config"]
    said = plain(message)
    if names and said != FLAG.sub(r"\1", message):
        return f"{said} (the parameter {' or '.join(names)} settles it)"
    return said


def plain_report(report: dict[str, Any]) -> dict[str, Any]:
    """The JSON of a ``ReadReport`` with its messages, likewise."""
    texts = {key: list(filter(None, map(plain, report[key]))) for key in ("notes", "messages")}
    tallies = {
        key: [tally | {"reason": plain(tally["reason"])} for tally in report[key]]
        for key in ("skipped", "missing_values")
    }
    return report | texts | tallies
