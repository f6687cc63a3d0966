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
    """The first four moments of a limit state's value, from `edr`.

    Attributes
    ----------
    mean : float
        The mean, in the limit state's unit. Below zero is safe.
    sd : float
        The standard deviation.
    skewness : float
        The skewness, which is 0 for a normal distribution.
    kurtosis : float
        The kurtosis, which is 3 for a normal distribution.

    Examples
    --------
    >>> from wearcast.design import Normal, edr
    >>> inputs = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> moments = edr("load <= strength", inputs).moments
    >>> round(moments.mean, 6), round(moments.sd, 6)
    (-15.0, 5.0)
    """

    mean: float
    sd: float
    skewness: float
    kurtosis: float


@shown
@dataclass(frozen=True, slots=True)
class Estimate:
    """A failure probability, from `monte_carlo`, `form`, `sorm` or `edr`.

    Attributes
    ----------
    failure_probability : float
        The chance that the limit state fails.
    evaluations : int
        The number of points at which it was evaluated.
    interval : (float, float) or None
        From Monte Carlo, a 95 % interval of the probability.
    design_point : dict of str to float, or None
        From FORM and SORM, the inputs at the likeliest failure.
    importance : dict of str to float, or None
        Each random input's share of the scatter, where the method has one.
    moments : Moments or None
        From EDR, the moments of the limit state's value.

    Examples
    --------
    >>> from wearcast.design import Normal, form
    >>> inputs = {"load": Normal(10, 3), "strength": Normal(25, 4)}
    >>> estimate = form("load <= strength", inputs)
    >>> {name: round(share, 2) for name, share in estimate.importance.items()}
    {'load': 0.36, 'strength': 0.64}
    """

    failure_probability: float
    evaluations: int
    interval: tuple[float, float] | None = None
    design_point: dict[str, float] | None = None
    importance: dict[str, float] | None = None
    moments: Moments | None = None

    @property
    def reliability(self) -> float:
        """The chance that the limit state holds."""
        return 1 - self.failure_probability

    @property
    def index(self) -> float:
        """The reliability index β: how many standard deviations out a normal tail has this probability."""
        return float(-special.ndtri(self.failure_probability))


def prepared(limit_state: LimitState, given: Given) -> tuple[Bound, Inputs]:
    """The function, and just the inputs that it uses."""
    inputs = as_inputs(given)
    function = bind(limit_state, inputs.names)
    inputs = inputs._only(function.names)
    if not inputs._random:
        raise InputError("the limit state uses no input that has a distribution")
    return function, inputs
