"""The ``inputs`` and ``correlation`` keys, of a live limit state and of a design file alike."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, TypeAlias

import wearcast
from wearcast import InputError
from wearcast._settings import Section

if TYPE_CHECKING:  # at run time wearcast.design loads SciPy, so it waits until it is used
    from wearcast.design import Distribution, Expression, Inputs

Correlation: TypeAlias = tuple[tuple[str, str, float], ...]
_OWN_KEYS = {"uniform": ("low", "high"), "weibull": ("shape", "scale")}


class RandomInput(Section, frozen=True):
    """Any distribution takes ``mean`` and ``sd``. A value may be a formula."""

    distribution: Literal["normal", "lognormal", "uniform", "gumbel", "weibull"] = "normal"
    mean: float | str | None = None
    sd: float | str | None = None
    low: float | str | None = None
    high: float | str | None = None
    shape: float | str | None = None
    scale: float | str | None = None

    def __post_init__(self) -> None:
        own = _OWN_KEYS.get(self.distribution)
        if tuple(self._parameters()) not in (("mean", "sd"), own):
            alternative = f", or {' and '.join(own)}" if own else ""
            raise InputError(f"a {self.distribution} input takes mean and sd{alternative}")

    def at(self, known: Mapping[str, float]) -> "Distribution":
        kind: type[Distribution] = getattr(wearcast.design, self.distribution.title())
        parameters = {key: _number(value, known) for key, value in self._parameters().items()}
        return kind.from_moments(**parameters) if "mean" in parameters else kind(**parameters)

    def _parameters(self) -> dict[str, float | str]:
        keys = ("mean", "sd", "low", "high", "shape", "scale")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}


InputTable: TypeAlias = dict[str, float | str | RandomInput]


def inputs_of(table: InputTable, correlation: Correlation, known: Mapping[str, float]) -> "Inputs":
    """A formula may use the ``known`` values, and the constants above it in the table."""
    constants = dict(known)
    values: dict[str, Distribution | float] = {}
    for name, entry in table.items():
        try:
            if isinstance(entry, RandomInput):
                values[name] = entry.at(constants)
            else:
                values[name] = constants[name] = _number(entry, constants)
        except InputError as error:
            raise InputError(f"input {name}: {error}") from None
    pairs = {(first, second): rho for first, second, rho in correlation}
    if len(pairs) < len(correlation):
        raise InputError("correlation lists the same pair twice")
    inputs: Inputs = wearcast.design.Inputs(values, pairs)
    return inputs


@lru_cache(maxsize=1024)
def expression_of(text: str) -> "Expression":
    expression: Expression = wearcast.design.Expression(text)
    return expression


def _number(value: float | str, known: Mapping[str, float]) -> float:
    return float(expression_of(value)(**known)) if isinstance(value, str) else value
