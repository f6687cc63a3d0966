"""How a number is written: one way in a sentence, on a page or in an alert, and one way in a table."""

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


def four_figures(value: float) -> str:
    """More of them near 1, where a reliability has its meaning.

    >>> four_figures(3.14159), four_figures(123456.7), four_figures(0.9999871)
    ('3.142', '123457', '0.9999871')
    """
    if 0.999 < value < 1:
        return f"{value:.{min(15, 2 - math.floor(math.log10(1 - value)))}f}"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.4g}"
