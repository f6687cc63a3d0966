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
    """The sensors that `design_network` chose, and how well they do.

    The validated figures chose the network, so they lean high. Those of ``test`` don't.

    Attributes
    ----------
    chosen : tuple of Candidate
        The chosen columns, with their physical sensors and costs.
    cost : float
        What the network costs.
    target : float
        The detectability that was asked for.
    met : bool
        Whether every state reaches the target in validation.
    margin_met : bool
        Whether every state also clears it by its sampling error.
    exact : bool
        Whether every cheaper network was tried.
    classifier : Classifier
        A classifier on the chosen sensors, fitted to all the training rows.
    validation : Detection
        How the held-out rows were classified.
    test : Detection or None
        How the test rows were classified, if there were any.
    losses : dict of str to Detection
        The validation without each physical sensor, if the network had to survive such a loss.
    curve : tuple of CurvePoint
        The best network found for each ``cost``: its ``sensors``, and its worst state's ``detectability``.
    networks_tried : int
        The number of networks that were validated.
    notes : tuple of str
        What was left out or done differently, and why.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import design_network
    >>> design = design_network(simulated_states(), target=0.9)
    >>> design.classifier.classify(pd.DataFrame({"pressure": [5.8], "vibration": [2.0]}))
    ['blocked']
    """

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
        """The names of the chosen columns."""
        return self.classifier.sensors

    @property
    def confused(self) -> dict[str, list[str]]:
        """Each state below the target in validation, with or without a loss, and what it is taken for."""
        confused: dict[str, list[str]] = {}
        for detection in (self.validation, *self.losses.values()):
            for state, others in detection.confused(self.target).items():
                confused[state] = list(dict.fromkeys([*confused.get(state, []), *others]))
        return confused

    def to_json(self) -> dict[str, Any]:
        """Give the design as ``wearcast sensors --json`` prints it.

        Returns
        -------
        dict
            Plain lists, dicts, numbers and text. The figures at the top are the test's, if there was one.
        """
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
        """Give each state's detectability on the test rows, or in validation if there were none.

        Returns
        -------
        DataFrame
            A row for each state, with its ``detectability``, ``p05``, ``p95`` and number of ``rows``.
        """
        return (self.test or self.validation).to_frame()

    def plot(self) -> Figure:
        """Draw what each cost can buy, and what the chosen network takes each state for.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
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
