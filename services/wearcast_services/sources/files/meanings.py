"""What maintenance systems call their kinds of work."""

import re

from wearcast.io.settings import PLAIN_MEANINGS
from wearcast.io.words import CENSORED, FAILED, NO, YES, key

RENEWED = "failure+replacement"

# The first that matches. PM01 and PM02 are SAP's usual order types for breakdown and planned work.
_WORK = {
    r"inspect|lubri|greas|clean|calib|check|audit|survey|\bno(t|n)? ?(fail|fault)|cancel": None,
    r"\bz?pm01\b|\b(cm|em|bd|brk)\b|correcti|korrekt|break|broke|emergency|unplanned|unscheduled|"
    r"reactive|fail|störung|ausfall|panne|aver[ií]a": RENEWED,
    r"\bz?pm02\b|\bpm\b|prevent|prévent|planned|scheduled|replac|renew|swap|change.?out|exchange|"
    r"overhaul|rebuil|tausch": "replacement",
    r"repair|reparat": "repair",
    r"decommission|scrap|dispos|retire": "retire",
    r"install|commission": "install",
}
_FILES = {
    r"error|alarm|alert|warning": None,
    r"fail|breakdown": "failure",
    r"replac|renew|swap|change.?out|maint": "replacement",
    r"repair": "repair",
    r"install": "install",
}


def meaning_of_value(value: str, is_failed_flag: bool) -> str | None:
    word = value.casefold().replace("_", " ")
    if is_failed_flag:
        return RENEWED if word in YES | FAILED else "replacement" if word in NO | CENSORED else None
    return PLAIN_MEANINGS.get(key(value)) or _first(_WORK, word)


def meaning_of_file(name: str, headers: list[str]) -> str | None:
    """Of every row, in a file with no column for it."""
    for text in (name.casefold(), " ".join(headers).casefold()):
        if any(re.search(pattern, text) for pattern in _FILES):
            return _first(_FILES, text)
    return None


def _first(patterns: dict[str, str | None], text: str) -> str | None:
    return next((meaning for pattern, meaning in patterns.items() if re.search(pattern, text)), None)
