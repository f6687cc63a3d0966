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
    components: tuple[str, ...]
    failures: Floats
    exposure: Floats
    summaries: Floats
    bad_actor: Floats | None = None
    rising: Bools | None = None
    future_failures: Floats | None = None

    def to_frame(self) -> DataFrame:
        columns = {"component": self.components, "failures": self.failures, "exposure": self.exposure}
        more = {"bad_actor": self.bad_actor, "rising": self.rising}
        future = {} if self.future_failures is None else summary_columns(self.future_failures, "future_")
        known = {name: values for name, values in more.items() if values is not None}
        return frame({**columns, **summary_columns(self.summaries), **known, **future}, "component")

    def plot(self, ax: Axes | None = None) -> Figure:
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
    from wearcast.io.evidence import count_log, is_log, read_counts
    from wearcast.io.frames import table_of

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
