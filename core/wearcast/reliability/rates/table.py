"""The failure rates of the named components in a table."""

from dataclasses import dataclass

import numpy as np

from wearcast._display import shown
from wearcast._errors import require_positive
from wearcast._tables import Tabular, frame, summary_columns
from wearcast._types import Axes, Bools, DataFrame, Figure, Floats
from wearcast.reliability.rates.fleet import BAD_ACTOR_MULTIPLE, Outlook, estimate_rates
from wearcast.reliability.rates.gamma import FailureRate


@shown
@dataclass(frozen=True, eq=False)
class Rates:
    """The failure rates of named components, from `fit_rates`.

    Attributes
    ----------
    components : tuple of str
        Their names.
    failures : ndarray, shape (components,)
        Each one's number of failures.
    exposure : ndarray, shape (components,)
        The usage in which they happened.
    summaries : ndarray, shape (components, 4)
        The mean, p05, p50 and p95 of the failures per unit of usage. They are NaN where there is nothing to
        go on.
    bad_actor : ndarray, shape (components,), or None
        If they were pooled, the chance that each one's rate is more than twice the fleet's.
    rising : ndarray of bool, shape (components,), or None
        If the table was a log of failures, whether each one's rate has lately risen.
    future_failures : ndarray, shape (components, 4), or None
        If a horizon was given, the mean, p05, p50 and p95 of the number of failures within it.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import fit_rates
    >>> counts = pd.DataFrame({"component": ["fan"], "failures": [2], "exposure": [1000]})
    >>> fit_rates(counts, horizon=2000).to_frame().future_mean.round(1).to_dict()
    {'fan': 5.0}
    """

    components: tuple[str, ...]
    failures: Floats
    exposure: Floats
    summaries: Floats
    bad_actor: Floats | None = None
    rising: Bools | None = None
    future_failures: Floats | None = None

    def to_frame(self) -> DataFrame:
        """Give a row for each component.

        Returns
        -------
        DataFrame
            The ``failures`` and ``exposure``, and the rate's ``mean``, ``p05``, ``p50`` and ``p95``. Where
            they are known, it also has ``bad_actor``, ``rising``, and ``future_mean`` to ``future_p95``.
        """
        columns = {"component": self.components, "failures": self.failures, "exposure": self.exposure}
        more = {"bad_actor": self.bad_actor, "rising": self.rising}
        future = {} if self.future_failures is None else summary_columns(self.future_failures, "future_")
        known = {name: values for name, values in more.items() if values is not None}
        return frame({**columns, **summary_columns(self.summaries), **known, **future}, "component")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the median and 90 % interval of the 40 highest rates.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.rates import rates_plot

        return rates_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        return {
            "components": len(self.components),
            "failures": self.failures.sum(),
            "exposure": self.exposure.sum(),
            "pooled": self.bad_actor is not None,
        }


def fit_rates(
    table: Tabular, *, prior: FailureRate | None = None, pool: bool = True, horizon: float | None = None
) -> Rates:
    """Estimate the failure rate of each component in a table, as ``wearcast rates`` does.

    Parameters
    ----------
    table : DataFrame or path
        The columns ``component``, ``failures`` and ``exposure``, and perhaps ``expert_rate``. Rows of one
        component are added up. It may instead be a log with the columns ``component``, ``usage`` and
        ``failed``, and a row where each watch ended.
    prior : FailureRate
        What is believed beforehand of the rate, or of the fleet's mean rate if they are pooled.
    pool : bool
        Whether three or more components borrow from each other, which steadies the rates of those with few
        failures. Turn it off if they are not of one kind.
    horizon : float
        Also predict each one's failures in this much more usage.

    Returns
    -------
    Rates
        The rates, in failures per unit of usage.

    Raises
    ------
    InputError
        If a column can't be found, or a row has failures but no exposure.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import fit_rates
    >>> counts = pd.DataFrame({"component": list("abcd"), "failures": [1, 0, 2, 14], "exposure": 1000})
    >>> (1000 * fit_rates(counts).to_frame().p50).round().to_dict()
    {'a': 1.0, 'b': 0.0, 'c': 2.0, 'd': 12.0}
    """
    from wearcast.io.evidence import count_log, is_log, read_counts
    from wearcast.io.library.frames import table_of

    if horizon is not None:
        require_positive(horizon=horizon)
    with table_of(table) as rows:
        counts = count_log(rows, None) if is_log(rows) else read_counts(rows)
        groups = estimate_rates(counts.failures, counts.exposure, counts.expert, prior, pool=pool)
    summaries, future = np.full((2, len(counts.rows), 4), np.nan)
    above = np.full(len(counts.rows), np.nan)
    for members, own in groups:
        summaries[members] = own.summaries
        future[members] = own.forecast(Outlook(horizon=horizon)).get("future_failures", np.nan)
        if own.pool is not None:
            above[members] = own.pool.probability_above_fleet(
                own.failures, own.exposure, BAD_ACTOR_MULTIPLE, own.expert
            )
    return Rates(
        tuple(counts.rows),
        counts.failures,
        counts.exposure,
        summaries,
        None if np.isnan(above).all() else above,
        np.array([change.rising for change in counts.changes]) if counts.changes else None,
        None if horizon is None else future,
    )
