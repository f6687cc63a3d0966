"""What a kind of component carries: models, priors, limits and costs."""

from typing import Annotated

from msgspec import Meta

from wearcast._settings import Positive, Probability, Section
from wearcast_services.config.alerts import Rule
from wearcast_services.config.diagnosis import DiagnosisSettings
from wearcast_services.config.models.limit_state import LimitStateSettings
from wearcast_services.config.plan import CostSettings
from wearcast_services.config.priors import LifePrior, RatePrior, ReliabilityPrior, Source, UncertainLimit


class Ageing(Section, frozen=True):
    """The demand that there be ``fewer_than`` failures in ``usage``, with probability ``target``."""

    usage: Positive
    target: Probability
    fewer_than: Annotated[int, Meta(ge=1, le=10**9)] = 1


class ComponentType(Section, frozen=True):
    # Remaining life: a trained model, or else a sensor and the limit at which the part counts as failed.
    model: str | None = None
    index: str | None = None
    limit: float | None = None
    learn: bool = True
    horizon: Positive | None = None
    costs: CostSettings = CostSettings()

    # What is believed before the fleet's own record, and what other sources say.
    rate_prior: RatePrior | None = None
    reliability_prior: ReliabilityPrior | None = None
    life_prior: LifePrior | None = None
    sources: tuple[Source, ...] = ()
    recent_window: Positive | None = None

    # What measurement events are held to.
    limit_state: LimitStateSettings | None = None
    limits: dict[str, UncertainLimit] = {}

    classifier: str | None = None
    diagnosis: DiagnosisSettings = DiagnosisSettings()
    watch_sensors: tuple[str, ...] = ()

    # What is asked of it. An alert rule with no limit or target here is off.
    rate_limit: Positive | None = None
    reliability_target: Probability | None = None
    mission_target: Probability | None = None
    ageing: Ageing | None = None
    disabled_alerts: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        if (self.index is None) != (self.limit is None):
            raise ValueError("index and limit go together: the sensor, and its value at failure")
        if self.index is not None and self.model is not None:
            raise ValueError("give a model, or an index and a limit, but not both")

    @property
    def reads_sensors(self) -> bool:
        return bool(self.model or self.index or self.classifier or self.watch_sensors)
