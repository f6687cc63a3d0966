"""The answers for several units: lists that also know whom they are about."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wearcast._display import shown
from wearcast._errors import require_positive
from wearcast._tables import frame, summary_columns
from wearcast._types import Axes, DataFrame, Figure, Floats
from wearcast.prognostics.explanation import Explanation
from wearcast.prognostics.history import Unit
from wearcast.prognostics.remaining_life import RemainingLife, rul_summaries

if TYPE_CHECKING:
    from wearcast.prognostics.model import RulModel

NO_BASIS = "too few usable readings"
_NAMED = 3


@shown
class Predictions(list[RemainingLife | None]):
    """What `predict` gives: a list with each unit's `RemainingLife`, or None where there is no answer.

    Attributes
    ----------
    assets : tuple of str
        The units' names, in the order in which the list was made.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import predict, train
    >>> model = train(simulated_fleet(6), method="classic")
    >>> lives = predict(model, simulated_fleet(2, running=True))
    >>> [(name, life.failure_within(1000)) for name, life in zip(lives.assets, lives)]
    [('pump-101', 1.0), ('pump-102', 1.0)]
    """

    def __init__(
        self, lives: Iterable[RemainingLife | None], units: Sequence[Unit], ages: Floats, model: "RulModel"
    ) -> None:
        super().__init__(lives)
        self.assets = tuple(unit.name for unit in units)
        self._lives = tuple(self)  # still in the assets' order after the list has been sorted
        self._usage, self._ages, self._model = [unit.life for unit in units], ages, model

    def to_frame(self, within: float | Sequence[float] = (), cap: float | None = None) -> DataFrame:
        """Give a row for each unit.

        Parameters
        ----------
        within : float or sequence of float
            For each of these amounts of further usage, add the chance of failing within it.
        cap : float
            Add the mean of the remaining life, with any life beyond this counted as this.

        Returns
        -------
        DataFrame
            Indexed by asset. It has the ``usage`` so far; the ``mean``, ``p05``, ``p50`` and ``p95`` of the
            usage left; and the ``health``, ``basis`` and ``warnings``. A unit with no answer has NaN.
        """
        lives = self._lives
        summaries = (rul_summaries(x.quantiles[None])[0] if x else np.full(4, np.nan) for x in lives)
        columns: dict[str, object] = {"asset": self.assets, "usage": self._usage}
        columns |= summary_columns(summaries)
        if cap is not None:
            require_positive(cap=cap)
            columns["capped_mean"] = [x.capped_mean(cap) if x else np.nan for x in lives]
        for horizon in np.atleast_1d(within).tolist():
            columns[f"failure_within_{horizon:.15g}"] = [
                x.failure_within(horizon) if x else np.nan for x in lives
            ]
        columns["health"] = np.array([x and x.health for x in lives], float)
        columns["basis"] = [x and x.basis for x in lives]
        columns["warnings"] = ["; ".join(x.warnings) if x else NO_BASIS for x in lives]
        return frame(columns, "asset")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each unit's median and 90 % interval, for the 40 units that may fail soonest.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.prognostics import predictions_plot

        return predictions_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        medians = {name: x.quantile(0.5) for name, x in zip(self.assets, self._lives, strict=True) if x}
        return {
            "units": len(self.assets),
            "unanswered": self._lives.count(None) or None,
            "with_warnings": sum(bool(x and x.warnings) for x in self._lives) or None,
            "shortest_medians": dict(sorted(medians.items(), key=lambda pair: pair[1])[:_NAMED]),
        }


@shown
class Explanations(list[Explanation]):
    """What `explain` gives: a list with each unit's `Explanation`.

    Attributes
    ----------
    assets : tuple of str
        The units' names, in the order in which the list was made.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import explain, train
    >>> model = train(simulated_fleet(6), method="classic")
    >>> explain(model, simulated_fleet(2, running=True))
    Explanations(assets=['pump-101', 'pump-102'])
    """

    def __init__(self, reasons: Iterable[Explanation], units: Sequence[Unit]) -> None:
        super().__init__(reasons)
        self.assets = tuple(unit.name for unit in units)
        self._reasons = tuple(self)

    def to_frame(self) -> DataFrame:
        """Give a row for each unit.

        Returns
        -------
        DataFrame
            Indexed by asset. It has the past lives that the unit is ``most_like``, each sensor's share of the
            decline as ``share_NAME``, and the ``signs`` of failing soon.
        """
        sensors = dict.fromkeys(name for each in self._reasons for name in each.shares)
        return frame(
            {
                "asset": self.assets,
                "most_like": [", ".join(u.name for u in each.similar[:_NAMED]) for each in self._reasons],
                **{f"share_{n}": [each.shares.get(n, 0.0) for each in self._reasons] for n in sensors},
                "signs": ["; ".join(each.signs) for each in self._reasons],
            },
            "asset",
        )

    def _facts(self) -> dict[str, object]:
        return {"assets": self.assets}
