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
    """``validated`` is the model's record on the training units and ``age_only`` that of age alone.

    ``ignored`` gives the reason for each sensor that is left out. A stack also has the ``weights`` of its
    members, the ``alarms`` and ``attributes`` that it reads, and its ``skill``: the share of age alone's
    integrated Brier score that it does away with, censored lives included. ``sudden_skill`` is the same
    for the log score of failing soon, where the hazard model is in use.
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
