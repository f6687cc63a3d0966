"""Components that don't belong to their fleet's population.

A gamma population has thin tails. Among thousands of like siblings, it would pull one that fails ten
times as often almost back to the mean. So one component in a thousand is presumed to be an outlier, with
a rate that the fleet says next to nothing about, and a record that only an outlier could have stands alone.
"""

import numpy as np
from scipy import special

from wearcast._types import Floats

_PRIOR_ODDS = 1e-3
_SHAPE, _MEAN_MULTIPLE = 0.5, 5.0
_IGNORED = 0.05  # so that an ordinary component's posterior is exactly the population model's


def own_gamma(failures: Floats, exposure: Floats, fleet_mean: float) -> tuple[Floats, Floats]:
    """The posterior of an outlier's rate."""
    return _SHAPE + failures, _SHAPE / (_MEAN_MULTIPLE * fleet_mean) + exposure


def outlier_probability(failures: Floats, exposure: Floats, shape: float, rate: float) -> Floats:
    """The chance that each record is an outlier's, when other rates are Gamma(shape, rate)."""

    def log_evidence(shape: float, rate: float) -> Floats:
        # The negative binomial, less the factors that both explanations share.
        odds = np.maximum(exposure / rate, 1e-300)
        log: Floats = -special.betaln(shape, failures + 1) - np.log(shape + failures)
        return log - shape * np.log1p(odds) - failures * np.log1p(1 / odds)

    log_factor = log_evidence(_SHAPE, _SHAPE * rate / (_MEAN_MULTIPLE * shape)) - log_evidence(shape, rate)
    chance: Floats = np.maximum(special.expit(log_factor + np.log(_PRIOR_ODDS)) - _IGNORED, 0) / (
        1 - _IGNORED
    )
    return chance
