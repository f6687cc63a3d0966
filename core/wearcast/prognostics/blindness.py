"""What a remaining life must allow for when sensors have gone dark, or make no sense any more."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wearcast._figures import figure
from wearcast._types import Floats
from wearcast.prognostics.remaining_life import LEVELS, RemainingLife

NO_VALUES = "no usable value"
_LOWER_WIDENING, _UPPER_WIDENING = 6.0, 1.0  # in log life, for a typical life's length of total silence
_SHOWN = 5


def with_silence(
    life: RemainingLife, silences: Mapping[str, float], sensors: Sequence[str], typical_life: float
) -> RemainingLife:
    """``silences`` has the usage that has passed since each dark one of ``sensors`` gave a usable value.

    Wear that went unseen can only have shortened the life, so the lower side widens most.
    """
    if not silences:
        return life
    longest = max(silences.values())
    scale = typical_life if np.isfinite(typical_life) else max(float(np.median(life.quantiles)), longest)
    unseen = sum(min(usage / max(scale, 1e-300), 1.0) for usage in silences.values()) / len(sensors)
    median = life.quantile(0.5)
    quantiles: Floats = life.quantiles
    if 0 < median < np.inf:
        power = 1 + unseen * np.where(LEVELS < 0.5, _LOWER_WIDENING, _UPPER_WIDENING)
        quantiles = median * (np.minimum(life.quantiles / median, 1e100)) ** power
    warning = f"{NO_VALUES} from {named(list(silences))} in the last {figure(longest)} of usage"
    health = None if len(silences) == len(sensors) else life.health
    return replace(life, quantiles=quantiles, health=health, warnings=(*life.warnings, warning))


def named(sensors: Sequence[str]) -> str:
    more = f" and {len(sensors) - _SHOWN} more" if len(sensors) > _SHOWN else ""
    return ", ".join(sensors[:_SHOWN]) + more
