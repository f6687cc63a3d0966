"""Numbers in an alert's sentence, where ``figure`` would round too much. None has an exponent."""

import numpy as np


def digits(value: float, significant: int = 6) -> str:
    """For a reading and the limit that it has passed, which must not look alike.

    >>> digits(1234567.8, 5), digits(0.000035), digits(110.0)
    ('1234568', '0.000035', '110')
    """
    whole = len(f"{abs(value):.0f}")
    return np.format_float_positional(value, max(significant, whole), fractional=False, trim="-")


def percent(chance: float | None) -> str:
    """It is never rounded to a certainty."""
    chance = chance or 0.0
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"
