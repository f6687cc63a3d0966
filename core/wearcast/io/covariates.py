"""Covariates: a life table's columns as the numbers of an accelerated-life model."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io.report import listing
from wearcast.io.tables.table import Table
from wearcast.io.words import key

_BOLTZMANN = 8.617333262e-5  # eV a kelvin, so that Arrhenius' effect is the activation energy
_LAWS = ("log", "arrhenius", "levels")


class Covariate(NamedTuple):
    """A column, and the law by which it acts. With "levels" each value but the first has its own effect."""

    column: str
    law: str

    @classmethod
    def parse(cls, text: str) -> "Covariate":
        column, _, law = text.rpartition(":")
        return cls(column, law) if law in _LAWS else cls(text, "")

    def terms(self, table: Table, value: str | None = None) -> dict[str, Floats]:
        """Of the table's rows, or of the one ``value``."""
        if self.law == "levels" or not table.is_numeric(self.column):
            return self._levels(table, value)
        try:
            numbers = table.numbers(self.column) if value is None else np.array([float(value)])
        except InputError:
            raise
        except ValueError:
            raise InputError(f"--at {self.column} takes a number, not {value!r}") from None
        if not self.law:
            return {self.column: numbers}
        if self.law == "arrhenius":
            unit = re.search(r"(?:[\W_]|deg)(k|kelvin|f)\W*$", table.header(self.column).casefold())
            numbers = (
                (numbers + 459.67) / 1.8 if unit and unit[1] == "f" else numbers + (0 if unit else 273.15)
            )
            if value is None:
                table.note(f"{self.column} is taken to be in {unit[1][0].upper() if unit else 'C'}")
        if not 0 < numbers.min() < math.inf:
            raise InputError(f"{self.column} must be above zero (absolute zero, for a temperature)")
        return {
            f"{self.column}:{self.law}": np.log(numbers) if self.law == "log" else 1 / (_BOLTZMANN * numbers)
        }

    def _levels(self, table: Table, value: str | None) -> dict[str, Floats]:
        texts = labels_of(table, self.column)
        levels = list(dict.fromkeys(texts))
        if value is not None and value not in levels:
            raise InputError(f"--at {self.column} takes one of {listing(levels)}, not {value!r}")
        if len(levels) < 2:
            raise InputError(f"{table.source}: {self.column} is the same in every row")
        rows = np.array(texts if value is None else [value])
        return {f"{self.column}={level}": (rows == level).astype(float) for level in levels[1:]}


def labels_of(table: Table, column: str) -> list[str]:
    texts = table.text(column)
    if "" in texts:
        raise InputError(f"{table.where(texts.index(''))}: {column} is empty")
    return texts


def conditions_of(table: Table, covariates: Sequence[Covariate], stated: Sequence[str]) -> dict[str, float]:
    """From each NAME=VALUE of ``--at``."""
    known = {key(covariate.column): covariate for covariate in covariates}
    conditions: dict[str, float] = {}
    for name, _, value in (text.partition("=") for text in stated):
        if key(name) not in known:
            raise InputError(f"--at takes NAME=VALUE, where NAME is a --covariate; {name!r} is none")
        conditions |= {term: float(x[0]) for term, x in known[key(name)].terms(table, value.strip()).items()}
    return conditions
