"""What maintenance systems call their kinds of work."""

import re

from wearcast.io.settings import END, PLAIN_MEANINGS, SKIP
from wearcast.io.words import CENSORED, FAILED, NO, YES, key, spaced

RENEWED = "failure+replacement"

# PM01 and PM02 are SAP's usual order types for breakdown and planned work.
_NO_RENEWAL = re.compile(
    r"inspe[ck]t|lubri|greas|clean|calib|check|audit|survey|cancel|predictive|\bpdm\b|monitor|analys|"
    r"\btest|finding|training|\b(nff|break in)\b"
)
_UNPLANNED = re.compile(r"\b(un|non ?|not |no |nicht )(plann|schedul|routine|geplant|planifi|programad)\w*")
_NOT = r"\b(no|not|non|without|false|kein\w*|nicht|sans|sin)\b"
_NEGATED = re.compile(rf"{_NOT}|\bnon\w{{4}}|\b(un|de)(install|replac|repair)")
_NO_FAILURE = re.compile(rf"({_NOT} (an? )?|\bnon)(fail|fault|break|störung|ausfall|panne)")
_BROKE = re.compile(
    r"\bz?pm01\b|\b(cm|em|bd|brk|emer)\b|correcti|korrekt|break ?(down|age|fix)|broke|emergency|"
    r"reactive|fail|störung|ausfall|panne|aver[ií]a"
)
_PLANNED = re.compile(r"\bz?pm02\b|\bpm\b|prevent|prévent|planned|scheduled|geplant")
_WORK: dict[str, str | None] = {  # the first that matches
    r"replac|renew|swap|change.?out|exchange|overhaul|rebuil|tausch": "replacement",
    r"repair|reparat": "repair",
    r"decommission|scrap|dispos|retire": "retire",
    r"install|commission": "install",
    r"^end( of \w+)?$": END,
    r"^start( of \w+)?$": "install",
}
_FILES = {
    r"error|alarm|alert|warning": None,
    r"fail|breakdown": "failure",
    r"replac|renew|swap|change.?out|maint": "replacement",
    r"repair": "repair",
    r"install": "install",
}


def meaning_of_value(value: str, is_failed_flag: bool) -> str | None:
    """What a kind of work does to a part. SKIP if it surely does nothing, and None if that is unsure."""
    word = value.casefold().replace("_", " ")
    if is_failed_flag:
        return RENEWED if word in YES | FAILED else "replacement" if word in NO | CENSORED else None
    if plain := PLAIN_MEANINGS.get(key(value)):
        return plain
    word, unplanned = _UNPLANNED.subn("", spaced(value))
    broke, planned = _BROKE.search(word), _PLANNED.search(word)
    if _NEGATED.search(word):
        return SKIP if _NO_FAILURE.match(word) and not (planned or _first(_WORK, word)) else None
    if _NO_RENEWAL.search(word):
        return None if broke else SKIP
    if broke or unplanned:
        return None if planned else RENEWED
    return _first(_WORK, word) or ("replacement" if planned else None)


def meaning_of_file(name: str, headers: list[str]) -> str | None:
    """Of every row, in a file with no column for it."""
    for text in (name.casefold(), " ".join(headers).casefold()):
        if any(re.search(pattern, text) for pattern in _FILES):
            return _first(_FILES, text)
    return None


def _first(patterns: dict[str, str | None], text: str) -> str | None:
    return next((meaning for pattern, meaning in patterns.items() if re.search(pattern, text)), None)
