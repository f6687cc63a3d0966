"""Failure rates, reliabilities and life models from scarce, subjective and conflicting evidence."""

from wearcast.reliability.evidence.conflict import Combined, combine_rates, combine_trials
from wearcast.reliability.evidence.elicitation import (
    Limit,
    rate_from_mtbf,
    rate_from_points,
    reliability_from_points,
)
from wearcast.reliability.evidence.trials import Reliability, confidence_bound
from wearcast.reliability.life.posterior import WeibullLife
from wearcast.reliability.life.weibull import WeibullPrior, fit_weibull, weibull_maximum_likelihood
from wearcast.reliability.mcmc import Chains, sample_posterior
from wearcast.reliability.rates.change import RateChange, fleet_change, rate_change
from wearcast.reliability.rates.gamma import FailureRate, ageing_limit
from wearcast.reliability.rates.kreinovich import KreinovichFit, fit_kreinovich
from wearcast.reliability.rates.pooling import Pool, fit_pool

__all__ = [
    "Chains",
    "Combined",
    "FailureRate",
    "KreinovichFit",
    "Limit",
    "Pool",
    "RateChange",
    "Reliability",
    "WeibullLife",
    "WeibullPrior",
    "ageing_limit",
    "combine_rates",
    "combine_trials",
    "confidence_bound",
    "fit_kreinovich",
    "fit_pool",
    "fit_weibull",
    "fleet_change",
    "rate_change",
    "rate_from_mtbf",
    "rate_from_points",
    "reliability_from_points",
    "sample_posterior",
    "weibull_maximum_likelihood",
]
