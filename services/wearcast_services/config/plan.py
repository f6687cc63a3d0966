"""What work costs, and how the maintenance plan is drawn up."""

from typing import Annotated, TypeAlias

from msgspec import Meta

from wearcast._settings import NonNegative, Probability, Section

LONGEST_HORIZON_DAYS = 1096
LARGEST_COST = 1e15
_FAILURE_TO_PLANNED = 10.0

_Cost: TypeAlias = Annotated[float, Meta(gt=0, le=LARGEST_COST)]


class CostSettings(Section, frozen=True):
    """The whole cost of one planned replacement and of one failure, and the notice that work needs.

    ``lead_time`` is in units of usage.
    """

    planned: _Cost | None = None
    failure: _Cost | None = None
    lead_time: NonNegative | None = None

    def amounts(self) -> tuple[float, float]:
        """Planned and failure cost. Unless both are given, a failure costs ten times planned work."""
        planned = self.planned or (self.failure / _FAILURE_TO_PLANNED if self.failure else 1.0)
        return planned, self.failure or _FAILURE_TO_PLANNED * planned


class PlanSettings(Section, frozen=True):
    """``weekly_capacity`` counts replacements.

    ``grouping_saving`` is the share of a job's planned cost that is saved when its asset is stopped anyway.
    """

    horizon_days: Annotated[int, Meta(ge=1, le=LONGEST_HORIZON_DAYS)] = 90
    weekly_capacity: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    service_level: Probability = 0.95
    grouping_saving: Annotated[float, Meta(ge=0, le=1)] = 0.1
    currency: Annotated[str, Meta(max_length=12)] = ""
