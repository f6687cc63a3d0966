"""What work costs, and how the maintenance plan is drawn up."""

from datetime import date
from typing import Annotated, Literal, TypeAlias, get_args

from msgspec import Meta

from wearcast._settings import Name, NonNegative, Probability, Section
from wearcast_services.config.delivery import Webhook

LONGEST_HORIZON_DAYS = 1096
LARGEST_COST = 1e15
_FAILURE_TO_PLANNED = 10.0

_Cost: TypeAlias = Annotated[float, Meta(gt=0, le=LARGEST_COST)]
_Share: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Weekday: TypeAlias = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_WEIGHTS = {"high": 3.0, "a": 3.0, "low": 1 / 3, "c": 1 / 3}


class CostSettings(Section, frozen=True):
    """The whole cost of one planned replacement and of one failure, and the notice that work needs.

    ``lead_time`` is in units of usage.
    """

    planned: _Cost | None = None
    failure: _Cost | None = None
    lead_time: NonNegative | None = None

    @property
    def is_given(self) -> bool:
        return bool(self.planned or self.failure)

    def amounts(self) -> tuple[float, float]:
        """Planned and failure cost. Unless both are given, a failure costs ten times planned work."""
        planned = self.planned or (self.failure / _FAILURE_TO_PLANNED if self.failure else 1.0)
        return planned, self.failure or _FAILURE_TO_PLANNED * planned


class Shutdown(Section, frozen=True):
    """The days, ``end`` included, on which the assets that have all the ``attributes`` stand still anyway.

    ``saving`` is the share of a job's planned cost that is saved by doing it then.
    """

    start: date
    end: date
    name: Name | None = None
    attributes: dict[Name, str | int | bool] = {}
    saving: _Share = 0.25

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise ValueError("a shutdown's end must not be before its start")


class PlanSettings(Section, frozen=True):
    """``weekly_capacity`` counts replacements.

    ``grouping_saving`` is the share of a job's planned cost that is saved when its asset is stopped anyway.
    ``criticality`` gives weights to values of that attribute, and ``webhooks`` get the work requests.
    """

    horizon_days: Annotated[int, Meta(ge=1, le=LONGEST_HORIZON_DAYS)] = 90
    weekly_capacity: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    service_level: Probability = 0.95
    grouping_saving: _Share = 0.1
    currency: Annotated[str, Meta(max_length=12)] = ""
    working_days: Annotated[tuple[Weekday, ...], Meta(min_length=1)] = WEEKDAYS[:5]
    holidays: Annotated[tuple[date, ...], Meta(max_length=2000)] = ()
    shutdowns: Annotated[tuple[Shutdown, ...], Meta(max_length=200)] = ()
    criticality: dict[Name, Annotated[float, Meta(ge=0.001, le=1000)]] = {}
    webhooks: dict[str, Webhook] = {}

    @property
    def weights(self) -> dict[str, float]:
        """By the value of an asset's ``criticality``, in lower case. Any other value counts 1."""
        return _WEIGHTS | {value.lower(): weight for value, weight in self.criticality.items()}
