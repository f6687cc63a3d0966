"""The outcome of a design, and its JSON."""

from dataclasses import asdict, dataclass
from typing import Any

from wearcast._display import shown
from wearcast._types import DataFrame, Figure
from wearcast.diagnostics.classifier.mahalanobis import Classifier
from wearcast.diagnostics.detection import Detection
from wearcast.diagnostics.selection.candidates import Candidate


@shown
@dataclass(frozen=True, slots=True)
class CurvePoint:
    """The best network found for its cost, and its worst state's validated detectability."""

    cost: float
    detectability: float
    sensors: tuple[str, ...]


@shown
@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """A chosen network. ``met`` and ``confused`` rest on validation alone, never on the test rows."""

    chosen: tuple[Candidate, ...]
    cost: float
    target: float
    met: bool
    margin_met: bool  # every state also clears the target by its sampling error
    exact: bool  # every cheaper network was tried
    classifier: Classifier  # fitted on all training rows
    validation: Detection
    test: Detection | None
    losses: dict[str, Detection]  # validated without each physical sensor, if it had to survive that
    curve: tuple[CurvePoint, ...]
    networks_tried: int
    notes: tuple[str, ...]

    @property
    def sensors(self) -> tuple[str, ...]:
        return self.classifier.sensors

    @property
    def confused(self) -> dict[str, list[str]]:
        """Each state below the target, with or without a loss, and the states it is mistaken for."""
        confused: dict[str, list[str]] = {}
        for detection in (self.validation, *self.losses.values()):
            for state, others in detection.confused(self.target).items():
                confused[state] = list(dict.fromkeys([*confused.get(state, []), *others]))
        return confused

    def to_json(self) -> dict[str, Any]:
        """Plain lists, dicts, numbers and text. The top-level figures are the test's, if there was one."""
        described = ("name", "sensor", "type", "location", "setting", "cost", "required")
        return {
            "sensors": list(self.sensors),
            "cost": self.cost,
            "target": self.target,
            "met": self.met,
            "margin_met": self.margin_met,
            "exact": self.exact,
            "measured_on": "test" if self.test else "validation",
            **_figures(self.test or self.validation),
            "confused": self.confused,
            "validation": _figures(self.validation),
            "losses": {sensor: detection.detectability for sensor, detection in self.losses.items()},
            "chosen": [{key: getattr(candidate, key) for key in described} for candidate in self.chosen],
            "curve": [{**asdict(point), "sensors": list(point.sensors)} for point in self.curve],
            "networks_tried": self.networks_tried,
            "notes": list(self.notes),
        }

    def to_frame(self) -> DataFrame:
        return (self.test or self.validation).to_frame()

    def plot(self) -> Figure:
        from wearcast.plot.diagnostics import design_plot

        return design_plot(self)

    def _facts(self) -> dict[str, object]:
        facts = {
            name: getattr(self, name) for name in ("sensors", "cost", "target", "met", "confused", "notes")
        }
        return facts | {"measured_on": "test" if self.test else "validation"}


def _figures(detection: Detection) -> dict[str, Any]:
    rows = detection.rows.tolist()
    return {
        "detectability": detection.detectability,
        "intervals": {state: asdict(summary) for state, summary in detection.intervals.items()},
        "states": list(detection.states),
        "rows": dict(zip(detection.states, rows, strict=True)),
        "pod": [
            line if n else [None] * len(rows) for line, n in zip(detection.matrix.tolist(), rows, strict=True)
        ],
    }
