"""The one way a number is written in a sentence, on a page or in an alert."""

import math


def figure(value: float) -> str:
    """Whole numbers from ten up, two significant digits below that, and never an exponent.

    >>> figure(99.7), figure(12345.6), figure(0.000035), figure(2.0)
    ('100', '12,346', '0.000035', '2')
    """
    if not math.isfinite(value) or abs(value) >= 9.95:
        return f"{value:,.0f}"
    if abs(value) < 1e-12:
        return "0"
    return f"{value:.{1 - math.floor(math.log10(abs(value)))}f}".rstrip("0").rstrip(".")
