"""Arithmetic from files. It is read by the small grammar here, and never reaches ``eval``."""

import difflib
import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearcast._errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 50

_UNARY: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_BINARY = {"atan2": np.arctan2}
_FOLDED = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}  # two arguments or more
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "<=": np.subtract,
    ">=": lambda left, right: np.subtract(right, left),
    "<": lambda left, right: np.nextafter(np.subtract(left, right), np.inf),  # equality fails
    ">": lambda left, right: np.nextafter(np.subtract(right, left), np.inf),
}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"""
    r"""|(?P<quoted>"[^"]+"|'[^']+')|(?P<sign>\*\*|<=|>=|\S)"""
)
_TYPESET = str.maketrans({"−": "-", "×": "*", "·": "*"})

_Step = float | str | tuple[Callable[..., Any], int]
"""Push a number, push a name's value, or apply a function to so many values from the stack."""


@dataclass(frozen=True, slots=True)
class Expression:
    """A formula that is safe to take from a file, as it is never run as Python.

    Call it with its ``names`` as keywords, each a number or an array. A comparison states what must hold, and
    its value is the amount by which it doesn't.

    Parameters
    ----------
    text : str
        The formula. It may have ``+ - * / ^``, one comparison, ``pi``, and functions such as ``sqrt``,
        ``exp``, ``log``, ``sin``, ``abs``, ``min`` and ``max``.

    Attributes
    ----------
    names : tuple of str
        The names that it uses.

    Raises
    ------
    InputError
        If the text can't be read. The message says at which character.

    Examples
    --------
    >>> from wearcast.design import Expression
    >>> float(Expression("load / area <= 250")(load=600, area=2))
    50.0
    """

    text: str
    names: tuple[str, ...] = field(init=False, repr=False, compare=False)
    _steps: tuple[_Step, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        steps = _Parser(self.text).parse()
        object.__setattr__(self, "_steps", steps)
        object.__setattr__(self, "names", tuple(dict.fromkeys(s for s in steps if isinstance(s, str))))

    def __call__(self, /, **values: Any) -> Any:
        """NaN or infinity where the formula is undefined."""
        if missing := [name for name in self.names if name not in values]:
            raise InputError(unknown_name(missing[0], list(values)))
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, tuple):
                    stack[-step[1] :] = [step[0](*stack[-step[1] :])]
                else:
                    stack.append(np.asarray(values[step], dtype=float) if isinstance(step, str) else step)
        return stack[0]


def unknown_name(name: str, known: list[str], kind: str = "name") -> str:
    close = difflib.get_close_matches(name, known, 1)
    hint = f"did you mean {close[0]!r}?" if close else f"known here: {', '.join(known[:30]) or 'none'}"
    return f"unknown {kind} {name[:60]!r}; {hint}"


class _Parser:
    """Recursive descent, with the usual precedence: -x^2 is -(x^2), and 2^3^2 is 2^9."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"the expression is too long: {len(text):,} characters, of {MAX_LENGTH:,} allowed"
            )
        text = text.translate(_TYPESET).replace("≤", "<=").replace("≥", ">=")
        self._tokens = deque((match.lastgroup, match[0], match.start()) for match in _TOKEN.finditer(text))
        self._tokens.append(("end", "", len(text)))
        self._steps: list[_Step] = []

    def parse(self) -> tuple[_Step, ...]:
        self._sum(0)
        if comparison := self._take(*_COMPARISONS):
            self._sum(0)
            self._steps.append((_COMPARISONS[comparison], 2))
        if self._tokens[0][1] in _COMPARISONS:
            raise InputError("an expression takes one comparison; for a range, use abs(x - middle) <= half")
        if self._tokens[0][0] != "end":
            raise self._unexpected("an operator (+ - * / ^)")
        return tuple(self._steps)

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while operator := self._take("+", "-"):
            self._product(depth)
            self._steps.append((_OPERATORS[operator], 2))

    def _product(self, depth: int) -> None:
        self._power(depth)
        while operator := self._take("*", "/"):
            self._power(depth)
            self._steps.append((_OPERATORS[operator], 2))

    def _power(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            self._power(depth + 1)
            self._steps += [(np.negative, 1)] if sign == "-" else []
            return
        self._atom(depth)
        if self._take("^", "**"):
            self._power(depth + 1)
            self._steps.append((np.power, 2))

    def _atom(self, depth: int) -> None:
        if self._take("("):
            self._sum(depth + 1)
            return self._close()
        if self._tokens[0][0] in ("sign", "end"):
            raise self._unexpected("a number, a name or '('")
        kind, word, _ = self._tokens.popleft()
        if kind == "number":
            if math.isinf(float(word)):
                raise InputError(f"the number {word[:40]} is too large")
            self._steps.append(float(word))
        elif kind == "quoted":
            self._steps.append(word[1:-1])
        elif self._take("("):
            self._call(word, depth)
        else:
            self._steps.append(math.pi if word == "pi" else word)

    def _call(self, name: str, depth: int) -> None:
        functions = _UNARY | _BINARY | _FOLDED
        if name not in functions:
            raise InputError(unknown_name(name, list(functions), "function"))
        self._sum(depth + 1)
        count = 1
        while self._take(","):
            self._sum(depth + 1)
            self._steps.append((functions[name], 2))
            count += 1
        self._close()
        if (name in _UNARY) != (count == 1) or (name in _BINARY and count != 2):
            wanted = "one argument" if name in _UNARY else "two arguments" + " or more" * (name in _FOLDED)
            raise InputError(f"{name} takes {wanted}, not {count}")
        self._steps += [(functions[name], 1)] if count == 1 else []

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("')'")

    def _take(self, *signs: str) -> str | None:
        return self._tokens.popleft()[1] if self._tokens[0][1] in signs else None

    def _unexpected(self, wanted: str) -> InputError:
        _, word, place = self._tokens[0]
        found = repr(word[:40]) if word else "its end"
        return InputError(f"the expression needs {wanted} at character {place + 1}, but has {found}")
