"""Sensors that were renamed or changed their unit, and the features to take from waveforms."""

import math
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import cache

import numpy as np

from wearcast._settings import Name, NonNegative, Positive, Section
from wearcast._types import Bools, Floats


class WaveformSettings(Section, frozen=True):
    """Frequencies are in hertz."""

    bands: dict[str, tuple[NonNegative, Positive]] = {}
    fault_frequencies: dict[str, Positive] = {}

    def __post_init__(self) -> None:
        for name, (low, high) in self.bands.items():
            if low >= high:
                raise ValueError(f"band {name} must be [low, high]")


class SensorRule(Section, frozen=True):
    """One ``[[sensors]]`` entry: what is sent as ``alias`` is the sensor ``name``, perhaps in another unit.

    The value becomes ``scale`` × value + ``offset``, or is converted ``from_unit`` ``to_unit``. The rule
    holds from ``since`` up to, but not including, ``until``. Each is a time, or a usage as it was sent.
    """

    name: Name
    alias: Name | None = None
    assets: str = "*"
    since: datetime | float | None = None
    until: datetime | float | None = None
    scale: float = 1.0
    offset: float = 0.0
    from_unit: str | None = None
    to_unit: str | None = None

    def __post_init__(self) -> None:
        if (self.from_unit is None) != (self.to_unit is None):
            raise ValueError("from_unit and to_unit go together")
        if self.from_unit and (self.scale, self.offset) != (1, 0):
            raise ValueError("give from_unit and to_unit, or scale and offset, but not both")
        if not (math.isfinite(self.scale + self.offset) and self.scale):
            raise ValueError("scale and offset must be finite, and scale not zero")
        if self.alias is None and self.convert(np.arange(2.0)).tolist() == [0, 1]:
            raise ValueError("it changes nothing; give an alias, or a conversion")
        self.convert(np.empty(0))

    @property
    def sent_as(self) -> str:
        return self.alias or self.name

    def matches(self, asset: str) -> bool:
        return asset == self.assets or fnmatchcase(asset, self.assets)

    def covers(self, hours: Floats, usage: Floats) -> Bools:
        """For readings at these times, in hours since 1970, and usages. Either may be NaN."""
        covered = np.ones(len(usage), bool)
        for bound, compare in (self.since, np.greater_equal), (self.until, np.less):
            if isinstance(bound, datetime):
                covered &= compare(hours + 1e-9, bound.replace(tzinfo=bound.tzinfo or UTC).timestamp() / 3600)
            elif bound is not None:
                covered &= compare(usage, bound)
        return covered

    def convert(self, values: Floats) -> Floats:
        scale, offset = (
            _conversion(self.from_unit, self.to_unit) if self.from_unit else (self.scale, self.offset)
        )
        return scale * values + offset


@cache
def _conversion(sent: str, wanted: str) -> tuple[float, float]:
    import pint  # slow to load, and seldom needed

    try:
        units = pint.get_application_registry()  # type: ignore[no-untyped-call]
        zero, one, far = (float(units.Quantity(x, sent).to(wanted).magnitude) for x in (0.0, 1.0, 1024.0))
    except Exception as error:  # its parser raises errors of many kinds
        raise ValueError(f"can't convert {sent!r} to {wanted!r} ({error}); give scale and offset") from None
    if not math.isclose((far - zero) / 1024, one - zero, rel_tol=1e-6):
        raise ValueError(f"{sent!r} to {wanted!r} is not a linear conversion")
    return (far - zero) / 1024, zero
