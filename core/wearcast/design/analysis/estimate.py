"""What every method of analysis gives."""

from dataclasses import dataclass

from scipy import special

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast.design.inputs import Given, Inputs, as_inputs
from wearcast.design.limit_state import Bound, LimitState, bind


@shown
@dataclass(frozen=True, slots=True)
class Moments:
    """Of the limit state's value. A normal distribution has a kurtosis of 3."""

    mean: float
    sd: float
    skewness: float
    kurtosis: float


@shown
@dataclass(frozen=True, slots=True)
class Estimate:
    """A failure probability, and the number of points at which the limit state was evaluated for it.

    Monte Carlo adds a 95 % ``interval`` for it, FORM and SORM the likeliest failure (``design_point``), and
    EDR the ``moments``. ``importance`` is each random input's share of the scatter, where the method has one.
    """

    failure_probability: float
    evaluations: int
    interval: tuple[float, float] | None = None
    design_point: dict[str, float] | None = None
    importance: dict[str, float] | None = None
    moments: Moments | None = None

    @property
    def reliability(self) -> float:
        return 1 - self.failure_probability

    @property
    def index(self) -> float:
        """The reliability index β."""
        return float(-special.ndtri(self.failure_probability))


def prepared(limit_state: LimitState, given: Given) -> tuple[Bound, Inputs]:
    """The function, and just the inputs that it uses."""
    inputs = as_inputs(given)
    function = bind(limit_state, inputs.names)
    inputs = inputs._only(function.names)
    if not inputs._random:
        raise InputError("the limit state uses no input that has a distribution")
    return function, inputs
