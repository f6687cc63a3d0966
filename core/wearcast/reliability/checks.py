"""Checks on columns of numbers, with errors that name the row."""

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError
from wearcast._types import Bools, Floats

# Far beyond any real count or meter, yet products and ratios of such numbers stay finite.
SMALLEST, LARGEST = 1e-60, 1e60
MOST_COUNTED = 1e13


class RowError(InputError):
    """``row`` counts from 0, so that whoever read the rows from a file can name the line instead."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"row {self.row + 1}: {self.problem}"


def refuse(wrong: Bools, problem: str, values: Floats | None = None) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise RowError(row, problem if values is None else f"{problem}, not {values[row]:g}")


def column(name: str, values: ArrayLike, rows: int | None = None, largest: float = LARGEST) -> Floats:
    """Numbers that are zero or more. A single number stands for all the ``rows``."""
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    if numbers.ndim == 0:
        numbers = np.full(1 if rows is None else rows, numbers)
    if numbers.ndim != 1 or rows not in (None, len(numbers)):
        raise InputError(f"{name} must be one number for each row, but has the shape {numbers.shape}")
    refuse(~(np.isfinite(numbers) & (numbers >= 0)), f"{name} must be a finite number, zero or more", numbers)
    refuse(numbers > largest, f"{name} must be at most {largest:g}", numbers)
    refuse((numbers > 0) & (numbers < SMALLEST), f"{name} must be 0 or at least {SMALLEST:g}", numbers)
    return numbers


def counts_and_exposure(failures: ArrayLike, exposure: ArrayLike) -> tuple[Floats, Floats]:
    counts = column("failures", failures, largest=MOST_COUNTED)
    return counts, column("exposure", exposure, len(counts))


def require_exposure(failures: Floats, exposure: Floats) -> None:
    refuse((failures > 0) & (exposure == 0), "failures need some exposure, but the exposure is 0")


def expert_rates(rates: ArrayLike | None, rows: int) -> Floats:
    checked = column("expert_rate", 1.0 if rates is None else rates, rows)
    refuse(checked == 0, "expert_rate must be above zero")
    return checked


def require_open_probability(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < 1:
            raise InputError(f"{name} must be above 0 and below 1, not {value}")
