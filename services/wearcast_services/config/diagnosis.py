"""``[component_types.NAME.diagnosis]``: live health states, and the sensors that could be bought for them."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, structs

from wearcast._settings import NonNegative, Section

if TYPE_CHECKING:
    from wearcast.diagnostics import Candidate


class CandidateSettings(Section, frozen=True):
    """One column of readings. Columns that name the same physical ``sensor`` cost once."""

    type: str | None = None
    location: str | float | None = None
    setting: str | float | None = None
    cost: NonNegative | None = None
    sensor: str | None = None
    noise: NonNegative = 0.0
    required: bool = False
    excluded: bool = False

    def __post_init__(self) -> None:
        if self.required and self.excluded:
            raise ValueError("a candidate can't be both required and excluded")

    def candidate(self, name: str) -> "Candidate":
        from wearcast.diagnostics import Candidate  # reading a config shouldn't load numba

        fields = structs.asdict(self)
        fields |= {
            key: f"{fields[key]:g}" for key in ("location", "setting") if isinstance(fields[key], float)
        }
        return Candidate(name, **fields)


class DiagnosisSettings(Section, frozen=True):
    healthy: tuple[str, ...] = ("healthy", "normal", "ok")  # the states that are no fault
    debounce: Annotated[int, Meta(ge=1, le=100)] = 3  # readings in a row that change the state
    target: Annotated[float, Meta(gt=0, le=1)] = 0.95
    redundant: bool = False  # the target must hold with any one physical sensor lost
    label_readings: Annotated[int, Meta(ge=1, le=10_000)] = 10  # how many an inspection labels
    candidates: dict[str, CandidateSettings] = {}

    def __post_init__(self) -> None:
        costs: dict[str, float] = {}
        for name, settings in self.candidates.items():
            sensor = settings.sensor or name
            if settings.cost is not None and costs.setdefault(sensor, settings.cost) != settings.cost:
                raise ValueError(f"sensor {sensor} is paid for once, but its candidates give two costs")

    def is_healthy(self, state: str) -> bool:
        return state.casefold() in map(str.casefold, self.healthy)

    def design_candidates(self, sensors: Collection[str]) -> "list[Candidate]":
        """The ``candidates`` of ``design_network``, for readings that have these sensors."""
        return [settings.candidate(name) for name, settings in self.candidates.items() if name in sensors]
