"""What training chose, and how well that did on units it was not shown."""

from dataclasses import dataclass, field

from wearcast._display import shown
from wearcast._tables import rows_frame
from wearcast._types import DataFrame


@shown
@dataclass(frozen=True)
class Validation:
    """Errors of the mean (``rmse``) and of the whole distribution (``crps``), in units of usage.

    ``coverage`` and ``width`` are those of the central 90 % interval.
    """

    rmse: float
    crps: float
    coverage: float
    width: float


@shown
@dataclass(frozen=True)
class TrainingReport:
    """What training chose, and how well that did on units that it was not shown.

    Attributes
    ----------
    failed : int
        The number of lives that ended in failure.
    censored : int
        The number of lives that did not.
    regimes : int
        The number of operating regimes that were found.
    sensors : tuple of str
        The sensors in use.
    ignored : dict of str to str
        The reason for each sensor that is left out.
    chosen : dict of str to float
        The settings that validation chose.
    validated : Validation
        The model's record on held-out units. Its ``rmse`` is the error of the mean, and its ``crps`` that of
        the whole distribution, in units of usage. ``coverage`` and ``width`` are those of the 90 % interval.
    age_only : Validation
        The same record for predictions from age alone, which the model has to beat.
    warnings : tuple of str
        Reasons to trust the model less.
    weights : dict of str to float
        For a stack, the weight of each member.
    alarms : tuple of str
        The alarm codes that a stack reads.
    attributes : tuple of str
        The machines' attributes that a stack reads.
    skill : float or None
        The share of age alone's integrated Brier score that a stack does away with, censored lives included.
    sudden_skill : float or None
        The same for the log score of failing soon, where the hazard model is in use.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import train
    >>> report = train(simulated_fleet(6)).report
    >>> report.failed, report.censored
    (6, 0)
    >>> report.to_frame().columns.tolist()
    ['rmse', 'crps', 'coverage', 'width']
    """

    failed: int
    censored: int
    regimes: int
    sensors: tuple[str, ...]
    ignored: dict[str, str]
    chosen: dict[str, float]
    validated: Validation
    age_only: Validation
    warnings: tuple[str, ...]
    weights: dict[str, float] = field(default_factory=dict)
    alarms: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    skill: float | None = None
    sudden_skill: float | None = None

    def to_frame(self) -> DataFrame:
        """Set the model's record beside that of age alone.

        Returns
        -------
        DataFrame
            The rows ``model`` and ``age_only``, and the columns ``rmse``, ``crps``, ``coverage`` and
            ``width``.
        """
        return rows_frame({"model": self.validated, "age_only": self.age_only}, "predictor")

    def _facts(self) -> dict[str, object]:
        names = (
            "failed",
            "censored",
            "sensors",
            "ignored",
            "alarms",
            "attributes",
            "weights",
            "skill",
            "warnings",
        )
        return {name: getattr(self, name) for name in names} | {"rmse": self.validated.rmse}
