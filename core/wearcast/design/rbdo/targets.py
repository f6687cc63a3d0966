"""What a design must achieve, and how many failures among the samples that leaves room for."""

from dataclasses import dataclass

from wearcast._errors import InputError
from wearcast.reliability import FailureRate, Reliability, ageing_limit
from wearcast.reliability.checks import require_open_probability

_MOST = 10**9  # trials or times; no more are ever asked for


@dataclass(frozen=True, slots=True)
class LifeTarget:
    """What a design must achieve over its life, where samples were measured at several times.

    As in Han 2013 (eq. 3.25), each time at which they were measured is one unit of exposure, and the prior of
    the failure rate is Gamma(1, 1).

    Parameters
    ----------
    horizon : float
        The length of the life, in those units of exposure.
    fewer_than : int
        The life is a success if it has fewer failures than this.
    reliability : float
        The wanted chance of such a life, above 0 and below 1.
    confidence : float
        The confidence with which that must be shown, above 0 and below 1.

    Raises
    ------
    InputError
        If a number is out of its range.

    Examples
    --------
    >>> from wearcast.design import LifeTarget, Target
    >>> life = LifeTarget(horizon=10, fewer_than=4, reliability=0.7, confidence=0.9)
    >>> Target(0.9, confidence=0.9, life=life).life.horizon
    10
    """

    horizon: float
    fewer_than: int
    reliability: float
    confidence: float

    def __post_init__(self) -> None:
        require_open_probability(reliability=self.reliability, confidence=self.confidence)
        self._failure_share()

    def _confidence(self, failures: float, times: int) -> float:
        return FailureRate(1, 1).update(failures, times).cdf(self._failure_share())

    def _wanted(self, times: int) -> float:
        return self.confidence

    def _failure_share(self) -> float:
        return ageing_limit(self.reliability, self.horizon, self.fewer_than)


@dataclass(frozen=True, slots=True)
class Target:
    """The reliability that a constraint must have.

    Parameters
    ----------
    reliability : float
        The wanted chance that the constraint holds, above 0 and below 1.
    confidence : float
        Where inputs are samples, the confidence with which that must be shown. For N trials the default is
        0.5^(1/N), which makes the target a Bayesian reliability.
    life : LifeTarget
        What the constraint must also achieve over the design's life.

    Raises
    ------
    InputError
        If a probability is out of its range.

    Examples
    --------
    >>> from wearcast.design import Normal, Problem, Target, Variable, optimise
    >>> inputs = {"load": Normal(99, 9)}
    >>> rod = Problem({"area": Variable(1, 9)}, "area", {"yield": "load <= 50 * area"}, inputs)
    >>> [round(optimise(rod, Target(wanted)).design["area"], 2) for wanted in (0.9, 0.999)]
    [2.21, 2.54]
    """

    reliability: float
    confidence: float | None = None
    life: LifeTarget | None = None

    def __post_init__(self) -> None:
        require_open_probability(reliability=self.reliability)
        if self.confidence is not None:
            require_open_probability(confidence=self.confidence)
        if self.reliability > 1 - 1e-12:
            raise InputError("a target reliability must leave a failure probability of at least 1e-12")

    def _confidence(self, failures: float, trials: int) -> float:
        return Reliability().update(trials, min(failures, trials)).confidence_range(self.reliability)

    def _wanted(self, trials: int) -> float:
        return 0.5 ** (1 / trials) if self.confidence is None else self.confidence

    def _failure_share(self) -> float:
        return 1 - self.reliability


def is_shown(target: Target | LifeTarget, failures: float, size: int) -> bool:
    """``size`` counts trials for a Target, and times for a LifeTarget."""
    return target._confidence(failures, size) >= target._wanted(size)


def failures_allowed(target: Target | LifeTarget, size: int, trials: int) -> float | None:
    """The most failures that still show the target; None if it is beyond the confidence bound."""
    from scipy import optimize

    if not is_shown(target, 1e-12, size):
        return None
    most = trials - 0.5  # however lax the target, a design that fails every trial is no answer
    if is_shown(target, most, size):
        return most
    return float(
        optimize.brentq(lambda k: target._confidence(k, size) - target._wanted(size), 0, most, xtol=1e-14)
    )


def size_needed(target: Target | LifeTarget, share: float, size: int) -> int | None:
    """The least size above this one that shows the target, at ``share`` failures for each unit of size."""
    low, high = size, size + 1
    while not is_shown(target, share * high, high):
        if high > _MOST:
            return None
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_shown(target, share * middle, middle) else (middle, high)
    return high
