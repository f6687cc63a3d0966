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
    """The reasons behind one unit's remaining life.

    Attributes
    ----------
    similar : tuple of SimilarUnit
        The past lives that it resembles most, the heaviest first. Each has a ``name``, a ``weight`` from 0 to
        1, its ``life`` and whether it ``failed``, and its curve of ``health`` at this unit's ``ages``.
    shares : dict of str to float
        Each sensor's share of the decline, the largest first. They add up to 1, and there are none until
        something has declined.
    signs : tuple of str
        What raises the chance of failing soon, in words, the strongest first.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import explain, train
    >>> model = train(simulated_fleet(6), method="classic")
    >>> (reasons,) = explain(model, simulated_fleet(1, running=True))
    >>> next(iter(reasons.shares))
    'vibration'
    """

    similar: tuple[SimilarUnit, ...] = ()
    shares: dict[str, float] = field(default_factory=dict)
    signs: tuple[str, ...] = ()

    def plot(self) -> Figure:
        """Draw the health curves of the similar lives, and the sensors' shares of the decline.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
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
