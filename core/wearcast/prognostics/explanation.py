"""The reasons behind a remaining life."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wearcast._display import shown
from wearcast._types import Figure, Floats

CURVE_POINTS = 50
_MOST_SIMILAR = 5


@shown
@dataclass(frozen=True, eq=False)
class SimilarUnit:
    """A past life that resembles this one, and its ``weight`` (0 to 1) in the answer.

    ``ages`` and ``health`` are its curve laid on this unit's age axis, up to its end. ``life`` is its own
    age at that end, which was a failure unless ``failed`` is false.
    """

    name: str
    weight: float
    life: float
    ages: Floats
    health: Floats
    failed: bool = True


@shown
@dataclass(frozen=True, eq=False)
class Explanation:
    """The most ``similar`` past units, heaviest first, and each sensor's share of the decline.

    The ``shares`` add up to 1, largest first; there are none until something has declined.
    ``signs`` say in words what raises the chance of failing soon, the strongest first.
    """

    similar: tuple[SimilarUnit, ...] = ()
    shares: dict[str, float] = field(default_factory=dict)
    signs: tuple[str, ...] = ()

    def plot(self) -> Figure:
        from wearcast.plot.prognostics import explanation_plot

        return explanation_plot(self)

    def _facts(self) -> dict[str, object]:
        return {
            "similar": {u.name: u.weight for u in self.similar},
            "shares": self.shares,
            "signs": self.signs,
        }


def heaviest(weights: Floats) -> list[int]:
    """The places of the few units worth showing."""
    return [int(i) for i in np.argsort(-weights, kind="stable")[:_MOST_SIMILAR] if weights[i] > 0]


def decline_shares(sensors: Sequence[str], declines: Floats) -> dict[str, float]:
    """A sensor that has moved towards health has no share."""
    total = declines[declines > 0].sum()
    order = np.argsort(-declines, kind="stable")
    return {sensors[i]: float(declines[i] / total) for i in order if declines[i] > 0}
