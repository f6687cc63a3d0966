"""Calling a user's function with the inputs that it names."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.expression import Expression, unknown_name

LimitState: TypeAlias = Callable[..., Any] | str
"""Above zero is failure. A callable's parameters are inputs' names, and it is given arrays."""


class UndefinedError(InputError):
    """A function has no finite value at some inputs."""


@dataclass(frozen=True, slots=True)
class Bound:
    """A function, the names that it takes, and what to call it in a message."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    label: str

    def __call__(self, values: Mapping[str, Any], shape: tuple[int, ...]) -> Floats:
        """One value for each element of ``shape``; NaN or infinity where it is undefined."""
        arguments = {name: values[name] for name in self.names}
        if not isinstance(self.function, Expression):  # flat arrays of one length are the least surprise
            arguments = {name: np.broadcast_to(value, shape).flatten() for name, value in arguments.items()}
        try:
            with np.errstate(all="ignore"):
                result = np.asarray(self.function(**arguments))
        except (TypeError, ValueError) as error:
            if not any(words in str(error) for words in ("to Python scalars", "truth value of an array")):
                raise
            raise InputError(
                f"{self.label} must take arrays: use NumPy in it, or wrap it in np.vectorize"
            ) from error
        if result.dtype.kind not in "fiu":
            raise InputError(
                f"{self.label} must give numbers, above zero for failure, not {result.dtype} values"
            )
        if result.ndim and not isinstance(self.function, Expression):
            if result.size != np.prod(shape):
                raise InputError(f"{self.label} gave {result.size} values for {np.prod(shape)} points")
            result = result.reshape(shape)
        return np.broadcast_to(result.astype(float, copy=False), shape)

    def finite(self, values: Mapping[str, Any], shape: tuple[int, ...]) -> Floats:
        result = self(values, shape)
        if not np.isfinite(result).all():
            raise self.undefined(values, shape, int(np.argmin(np.isfinite(result))))
        return result

    def undefined(self, values: Mapping[str, Any], shape: tuple[int, ...], place: int) -> UndefinedError:
        point = (f"{name} = {np.broadcast_to(values[name], shape).flat[place]:.6g}" for name in self.names)
        return UndefinedError(f"{self.label} is not a finite number at {', '.join(point) or 'any inputs'}")


def bind(function: LimitState, known: Collection[str], label: str = "the limit state") -> Bound:
    try:
        function = Expression(function) if isinstance(function, str) else function
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if isinstance(function, Expression):
        names = function.names
        if "pi" in known and "pi" not in names:
            raise InputError("in a formula, pi is 3.14159…: give the input named pi another name")
    else:
        plain = function.pyfunc if isinstance(function, np.vectorize) else function
        parameters = inspect.signature(plain).parameters.values()
        named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        names = tuple(p.name for p in named if p.default is p.empty or p.name in known)
        if any(p.kind is p.VAR_KEYWORD for p in parameters):
            names = tuple(dict.fromkeys([*names, *known]))
    for name in names:
        if name not in known:
            raise InputError(f"{label}: {unknown_name(name, list(known))}")
    return Bound(function, names, label)
