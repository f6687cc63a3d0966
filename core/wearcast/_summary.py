"""How every distribution is reported."""

from dataclasses import dataclass

from wearcast._display import shown

SUMMARY_LEVELS = (0.05, 0.5, 0.95)


@shown
@dataclass(frozen=True, slots=True)
class Summary:
    """A distribution's mean, median and central 90 % interval."""

    mean: float
    p05: float
    p50: float
    p95: float
