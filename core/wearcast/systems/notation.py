"""Structures as text: ``series(a, parallel(b, c), k_of_n(2, d, e, f))``."""

import re
from collections import deque

from wearcast._errors import InputError
from wearcast.systems.structure import Structure, k_of_n, single

MAX_LENGTH = 200_000
MAX_DEPTH = 100

_TOKEN = re.compile(r"""[\w.\-]+|"[^"]*"|'[^']*'|\S""")
_NAME = re.compile(r"""[\w.\-]+|".+"|'.+'""")
_GROUPS = ("series", "parallel", "k_of_n")
_Tokens = deque[tuple[str, int]]


def parse_structure(text: str) -> Structure:
    """Read a structure from text, as it is written in a config.

    Parameters
    ----------
    text : str
        Components, grouped by ``series(…)``, ``parallel(…)`` and ``k_of_n(k, …)``. A name holds letters,
        digits, ``_``, ``-`` and ``.``, and any other name goes in quotes.

    Returns
    -------
    Structure
        The structure.

    Raises
    ------
    InputError
        If the text can't be read. The message says at which character.

    Examples
    --------
    >>> from wearcast.systems import parse_structure
    >>> parse_structure("series(motor, k_of_n(2, fan-1, fan-2, 'spare fan'))").components
    ('motor', 'fan-1', 'fan-2', 'spare fan')
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"the structure is too long: {len(text):,} characters, and {MAX_LENGTH:,} at most")
    tokens = deque([*((match[0], match.start()) for match in _TOKEN.finditer(text)), ("", len(text))])
    structure = _part(tokens, 0)
    _expect(tokens, "", "nothing more")
    return structure


def _part(tokens: _Tokens, depth: int) -> Structure:
    if not _NAME.fullmatch(tokens[0][0]):
        raise _unexpected(tokens, "a component's name, series(…), parallel(…) or k_of_n(…)")
    word, _ = tokens.popleft()
    if tokens[0][0] != "(":
        return single(word[1:-1] if word[0] in "\"'" else word)
    if word not in _GROUPS:
        raise InputError(f"unknown group {word[:40]!r} in the structure; use series, parallel or k_of_n")
    if depth >= MAX_DEPTH:
        raise InputError(f"the structure is nested more than {MAX_DEPTH} deep")
    tokens.popleft()
    k = 1
    if word == "k_of_n":
        if not re.fullmatch(r"-?[0-9]{1,9}", tokens[0][0]):
            raise _unexpected(tokens, "the whole number k, as in k_of_n(2, a, b, c),")
        k = int(tokens.popleft()[0])
        _expect(tokens, ",", "a comma")
    parts = [_part(tokens, depth + 1)]
    while tokens[0][0] == ",":
        tokens.popleft()
        if tokens[0][0] != ")":
            parts.append(_part(tokens, depth + 1))
    _expect(tokens, ")", "a comma or ')'")
    return k_of_n(len(parts) if word == "series" else k, *parts)


def _expect(tokens: _Tokens, token: str, wanted: str) -> None:
    if tokens[0][0] != token:
        raise _unexpected(tokens, wanted)
    tokens.popleft()


def _unexpected(tokens: _Tokens, wanted: str) -> InputError:
    token, place = tokens[0]
    found = repr(token[:40]) if token else "its end"
    return InputError(f"the structure needs {wanted} at character {place + 1}, but has {found}")
