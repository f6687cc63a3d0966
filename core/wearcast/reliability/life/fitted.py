"""What both kinds of fitted life model show of themselves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from wearcast._tables import rows_frame
from wearcast._types import Axes, DataFrame, Figure, Floats
from wearcast.reliability.life.data import LifeData

_BOUND_ONLY = "with no failure the data give only a lower bound on life: read p05 alone"


class FittedLife:
    """The fit attaches the lives and covariates that it was given."""

    _lives: ClassVar[LifeData | None] = None
    _covariates: ClassVar[Mapping[str, Floats]] = {}

    def to_frame(self: Any) -> DataFrame:
        """Give the fit's main figures.

        Read the median, ``p50``. With few failures a mean is mostly its long upper tail.

        Returns
        -------
        DataFrame
            The ``p50``, ``p05``, ``p95`` and ``mean`` of the shape (or a lognormal's sigma), the scale, the
            B10 and B50 lives, the mean life, and each covariate's effect on log life.
        """
        name = getattr(self, "distribution", "weibull")
        rows = {"weibull": {"shape": self.shape}, "exponential": {}}.get(name)
        rows = {"sigma": self.sigma} if rows is None else rows
        rows |= {"scale": self.scale, "b10": self.life_by(0.1), "b50": self.life_by(0.5)}
        effects = {f"effect of {term}": effect for term, effect in getattr(self, "effects", {}).items()}
        table = rows_frame(rows | {"mean_life": self.mean_life} | effects, "figure")
        return table[["p50", "p05", "p95", "mean"]]

    def plot(self: Any, ax: Axes | None = None, *, unit: str = "usage") -> Figure:
        """Draw the fit and its failures on paper that makes the distribution a straight line.

        With covariates, each failure is moved to the age that it would have had in the model's conditions.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.
        unit : str
            The unit of age, such as "hours", which labels the axis.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.life import probability_plot

        return probability_plot({"all units": (self._observed(), self)}, unit, ax)

    def _observed(self: Any) -> LifeData | None:
        """The ages as they would have been in the model's conditions, so that all fit on one line."""
        lives: LifeData | None = self._lives
        if lives is None or not self._covariates:
            return lives
        factor = np.exp(
            sum(e.p50 * (self.conditions[name] - self._covariates[name]) for name, e in self.effects.items())
        )
        return replace(
            lives, usage=lives.usage * factor, entry=lives.entry * factor, last_good=lives.last_good * factor
        )

    def _facts(self: Any) -> dict[str, object]:
        return {
            "distribution": getattr(self, "distribution", None),
            "units": self.units,
            "failures": self.failures,
            "median_shape": self.shape.p50,
            "median_scale": self.scale.p50,
            "conditions": getattr(self, "conditions", None),
            "prior_dominates": self.prior_dominates or None,
            "prior_conflict": self.prior_conflict,
            "note": _BOUND_ONLY if not self.failures else None,
        }
