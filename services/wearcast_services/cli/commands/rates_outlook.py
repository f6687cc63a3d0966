"""What a rate's posterior says about a horizon and a target, for ``wearcast rates``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from wearcast import Summary
from wearcast._types import Floats
from wearcast.reliability import ageing_limit
from wearcast.reliability.rates.gamma import ageing_summaries, count_summaries
from wearcast.reliability.rates.mixtures import Mixtures

Report: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Outlook:
    """What was asked beyond the rate itself."""

    limit: float | None
    horizon: float | None
    fewer_than: int
    target: float | None
    confidence: float

    @property
    def asked(self) -> bool:
        return self.limit is not None or self.horizon is not None


def add_outlook(
    reports: Sequence[Report], rates: Floats, posterior: Mixtures, flawless: Mixtures, outlook: Outlook
) -> None:
    """``flawless`` is the posterior had there been no failure, which gives the confidence bound."""
    limit, horizon, unknown = outlook.limit, outlook.horizon, 0 * rates[:, 0]
    if horizon is not None:
        shape, rate, weights = posterior.shape, posterior.rate, posterior.weights
        fill(reports, future_failures=count_summaries(shape, rate, horizon, weights))
        fill(
            reports,
            ageing_reliability=ageing_summaries(shape, rate, weights, rates, horizon, outlook.fewer_than),
        )
        if outlook.target is not None:
            limit = ageing_limit(outlook.target, horizon, outlook.fewer_than)
    if limit is not None:
        fill(
            reports,
            confidence_range=posterior.cdf(limit) + unknown,
            confidence_bound=flawless.cdf(limit) + unknown,
        )
        fill(reports, exposure_needed=posterior.exposure_needed(limit, outlook.confidence))


def fill(reports: Sequence[Report], **columns: Floats) -> None:
    """A row of four numbers becomes a ``Summary``, and NaN becomes None."""
    for name, values in columns.items():
        for report, value in zip(reports, values.tolist(), strict=True):
            if isinstance(value, list):
                report[name] = None if any(map(math.isnan, value)) else Summary(*value)
            else:
                report[name] = None if math.isnan(value) else value
