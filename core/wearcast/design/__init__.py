"""The reliability of limit states, and designs that meet a target for it."""

from wearcast.design.conditional import pass_probabilities
from wearcast.design.distributions import Distribution, Gumbel, Lognormal, Normal, Uniform, Weibull
from wearcast.design.expression import Expression
from wearcast.design.inputs import Inputs

__all__ = [
    "Distribution",
    "Expression",
    "Gumbel",
    "Inputs",
    "Lognormal",
    "Normal",
    "Uniform",
    "Weibull",
    "pass_probabilities",
]
