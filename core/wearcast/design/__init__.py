"""The reliability of limit states, and designs that meet a target for it."""

from wearcast.design.advice import Advice
from wearcast.design.augmentation import Augmented, Measurement, augment
from wearcast.design.conditional import pass_probabilities
from wearcast.design.design_point import form, sorm
from wearcast.design.dimension_reduction import edr
from wearcast.design.distributions import Distribution, Gumbel, Lognormal, Normal, Uniform, Weibull
from wearcast.design.estimate import Estimate, Moments
from wearcast.design.expression import Expression
from wearcast.design.inputs import Inputs
from wearcast.design.modes import FailureModes, failure_modes
from wearcast.design.optimisation import Optimum, optimise
from wearcast.design.problem import Problem, Variable
from wearcast.design.samples import Evidence, Samples, sample_reliability
from wearcast.design.simulation import monte_carlo
from wearcast.design.standing import Standing, Support
from wearcast.design.targets import LifeTarget, Target

__all__ = [
    "Advice",
    "Augmented",
    "Distribution",
    "Estimate",
    "Evidence",
    "Expression",
    "FailureModes",
    "Gumbel",
    "Inputs",
    "LifeTarget",
    "Lognormal",
    "Measurement",
    "Moments",
    "Normal",
    "Optimum",
    "Problem",
    "Samples",
    "Standing",
    "Support",
    "Target",
    "Uniform",
    "Variable",
    "Weibull",
    "augment",
    "edr",
    "failure_modes",
    "form",
    "monte_carlo",
    "optimise",
    "pass_probabilities",
    "sample_reliability",
    "sorm",
]
