"""How every distribution is reported."""

from dataclasses import dataclass

from wearcast._display import shown

SUMMARY_LEVELS = (0.05, 0.5, 0.95)


@shown
@dataclass(frozen=True, slots=True)
class Summary:
    """A distribution's mean, its median and its central 90 % interval, all in the unit of what it describes.

    Attributes
    ----------
    mean : float
        The mean. With few failures it can be mostly tail, and the median says more.
    p05 : float
        The value that the truth is below with a probability of 5 %.
    p50 : float
        The median.
    p95 : float
        The value that the truth is below with a probability of 95 %.

    Examples
    --------
    >>> from wearcast.reliability import FailureRate
    >>> FailureRate().update(failures=2, exposure=1000).summary()
    Summary(mean=0.0025, p05=0.0005727, p50=0.002176, p95=0.005535)
    """

    mean: float
    p05: float
    p50: float
    p95: float
