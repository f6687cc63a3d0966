"""Failure rates and reliabilities as Bayesian posteriors."""

from wearcast.reliability.rates import FailureRate
from wearcast.reliability.trials import Reliability, confidence_bound

__all__ = ["FailureRate", "Reliability", "confidence_bound"]
