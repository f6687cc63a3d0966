"""``[[baselines]]`` and ``[[limits]]``: how machines are watched that need never have failed."""

import math
from fnmatch import fnmatchcase
from typing import Annotated

from msgspec import Meta

from wearcast._settings import Name, NonNegative, Section


class _ForAssets(Section, frozen=True):
    assets: str | tuple[str, ...] = "*"

    def matches(self, asset: str) -> bool:
        patterns = (self.assets,) if isinstance(self.assets, str) else self.assets
        return any(pattern in ("*", asset) or fnmatchcase(asset, pattern) for pattern in patterns)


class BaselineSettings(_ForAssets, frozen=True):
    """The first entry that matches an asset holds. ``conditions`` and ``drive`` are guessed if not given."""

    enabled: bool = True
    conditions: Annotated[tuple[Name, ...], Meta(max_length=8)] | None = None
    drive: Name | None = None
    ignore: tuple[Name, ...] = ()
    shared: bool = False
    rows: Annotated[int, Meta(ge=100, le=50_000)] = 300
    margin: Annotated[float, Meta(ge=0.5, le=100)] = 1.0


class SensorLimit(_ForAssets, frozen=True, kw_only=True):
    """Levels and ``hysteresis`` are in the sensor's unit. A sensor's first matching entry holds."""

    sensor: Name
    component: Name | None = None
    warning_above: float | None = None
    critical_above: float | None = None
    warning_below: float | None = None
    critical_below: float | None = None
    hysteresis: NonNegative | None = None
    delay_minutes: NonNegative = 0.0
    delay_readings: Annotated[int, Meta(ge=1, le=10**6)] = 1

    def __post_init__(self) -> None:
        rising = self.critical_below, self.warning_below, self.warning_above, self.critical_above
        if not (given := [level for level in rising if level is not None]):
            raise ValueError("give warning_above, critical_above, warning_below or critical_below")
        if not all(map(math.isfinite, given)) or given != sorted(set(given)):
            raise ValueError(
                "the levels must rise: critical_below, warning_below, warning_above, critical_above"
            )

    @property
    def levels(self) -> dict[str, float]:
        """By key, the worst first."""
        keys = "critical_above", "critical_below", "warning_above", "warning_below"
        return {key: level for key in keys if (level := getattr(self, key)) is not None}
