"""Two models on the same lives, which neither has learned from."""

import numpy as np

from wearcast.prognostics.evaluation.scores import Brier, log_scores, outcomes
from wearcast.prognostics.hazard.model import HORIZONS
from wearcast.prognostics.hazard.moments import even_moments
from wearcast.prognostics.history import History
from wearcast.prognostics.model import RulModel, forecasts
from wearcast.prognostics.remaining_life import failure_curves

_MOMENTS = 3000


def contest(challenger: RulModel, holder: RulModel, lives: History) -> float:
    """The share by which the challenger's error is the smaller; below zero if it is the larger.

    Half of that is the Brier score of the whole distribution, and half the log score of failing soon.
    """
    scale = float(np.median([unit.life - unit.usage[0] for unit in lives.units if unit.failed])) or 1.0
    moments = even_moments(lives.units, scale, _MOMENTS)
    whole = Brier(moments.left, moments.failed, moments.shares, scale)
    soon = outcomes(moments.left, moments.failed, HORIZONS * scale, moments.spans)
    errors = []
    for model in challenger, holder:
        answers = forecasts(model, lives, moments.ages)
        if not all(answers):
            return 1.0 if model is holder else -1.0
        quantiles = np.array([life.quantiles for life in answers if life])
        errors.append(
            [whole(quantiles), log_scores(failure_curves(quantiles, HORIZONS * scale), *soon).sum()]
        )
    return float(1 - np.mean(np.divide(errors[0], np.maximum(errors[1], 1e-12))))
