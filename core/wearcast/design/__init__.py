"""The reliability of limit states, and designs that meet a target for it."""

from wearcast.design.analysis.conditional import pass_probabilities
from wearcast.design.analysis.design_point import form, sorm
from wearcast.design.analysis.dimension_reduction import edr
from wearcast.design.analysis.estimate import Estimate, Moments
from wearcast.design.analysis.modes import FailureModes, failure_modes
from wearcast.design.analysis.samples import Evidence, Samples, sample_reliability
from wearcast.design.analysis.simulation import monte_carlo
from wearcast.design.distributions import Distribution, Gumbel, Lognormal, Normal, Uniform, Weibull
from wearcast.design.expression import Expression
from wearcast.design.inputs import Inputs
from wearcast.design.rbdo.advice import Advice
from wearcast.design.rbdo.augmentation import Augmented, Measurement, augment
from wearcast.design.rbdo.optimisation import Optimum, optimise
from wearcast.design.rbdo.problem import Problem, Variable
from wearcast.design.rbdo.standing import Standing, Support
from wearcast.design.rbdo.targets import LifeTarget, Target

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
