"""Failure rates, reliabilities and life models from scarce, subjective and conflicting evidence."""

from wearcast.reliability.evidence.conflict import Combined, combine_rates, combine_trials
from wearcast.reliability.evidence.elicitation import (
    Limit,
    rate_from_mtbf,
    rate_from_points,
    reliability_from_points,
)
from wearcast.reliability.evidence.trials import Reliability, confidence_bound
from wearcast.reliability.life.data import LifeData
from wearcast.reliability.life.model import LifeModel
from wearcast.reliability.life.nonparametric import fraction_failed, log_rank
from wearcast.reliability.life.posterior import WeibullLife
from wearcast.reliability.life.prior import WeibullPrior
from wearcast.reliability.life.regression import BestFit, Comparison, compare_distributions, fit_life
from wearcast.reliability.life.repairable import Repairs, fit_repairs
from wearcast.reliability.life.weibull import fit_weibull, weibull_maximum_likelihood
from wearcast.reliability.mcmc import Chains, sample_posterior
from wearcast.reliability.rates.change import RateChange, fleet_change, rate_change
from wearcast.reliability.rates.gamma import FailureRate, ageing_limit
from wearcast.reliability.rates.kreinovich import KreinovichFit, fit_kreinovich
from wearcast.reliability.rates.pooling import Pool, fit_pool
from wearcast.reliability.rates.table import Rates, fit_rates

__all__ = [
    "BestFit",
    "Chains",
    "Combined",
    "Comparison",
    "FailureRate",
    "KreinovichFit",
    "LifeData",
    "LifeModel",
    "Limit",
    "Pool",
    "RateChange",
    "Rates",
    "Reliability",
    "Repairs",
    "WeibullLife",
    "WeibullPrior",
    "ageing_limit",
    "combine_rates",
    "combine_trials",
    "compare_distributions",
    "confidence_bound",
    "fit_kreinovich",
    "fit_life",
    "fit_pool",
    "fit_rates",
    "fit_repairs",
    "fit_weibull",
    "fleet_change",
    "fraction_failed",
    "log_rank",
    "rate_change",
    "rate_from_mtbf",
    "rate_from_points",
    "reliability_from_points",
    "sample_posterior",
    "weibull_maximum_likelihood",
]
