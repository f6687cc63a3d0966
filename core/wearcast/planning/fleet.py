"""A plan for named machines, straight from their predictions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import frame
from wearcast._types import Axes, DataFrame, Figure, Floats
from wearcast.io.report import listing
from wearcast.planning.decision import Costs, Decisions, column, decide
from wearcast.planning.fallback import fall_back
from wearcast.planning.scheduling import Schedule, schedule
from wearcast.planning.stock import Spares, spares
from wearcast.prognostics import Predictions


@shown
@dataclass(frozen=True, eq=False)
class Plan:
    """A day for each machine's work, from `plan`.

    Attributes
    ----------
    assets : tuple of str
        The machines that were planned, in the order of ``decisions`` and ``schedule``.
    decisions : Decisions
        The best usage for each one's work, and what it costs to work at another.
    schedule : Schedule
        The days.
    unanswered : tuple of str
        The machines that have no remaining life. They have no day, and count for no spare part.
    watched : bool
        Whether the lives rest on sensors, which will narrow them as failure comes near.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, plan
    >>> from wearcast.prognostics import predict, train
    >>> lives = predict(train(simulated_fleet(6), method="classic"), simulated_fleet(3, running=True))
    >>> made = plan(lives, Costs(planned=1_000, failure=10_000), usage_per_day=2)
    >>> made.assets, made.spares(0.95).needed >= 3
    (('pump-101', 'pump-102', 'pump-103'), True)
    """

    assets: tuple[str, ...]
    decisions: Decisions
    schedule: Schedule
    unanswered: tuple[str, ...]
    watched: bool

    def spares(self, service_level: float = 0.95) -> Spares:
        """Give the number of parts to have for the plan's horizon.

        Parameters
        ----------
        service_level : float
            The wanted chance of not running out, above 0 and below 1.

        Returns
        -------
        Spares
            The stock that is needed, and the demand.
        """
        return spares(self.decisions, self.schedule, service_level, watched=self.watched)

    def to_frame(self) -> DataFrame:
        """Give a row for each machine, with the earliest work first.

        Returns
        -------
        DataFrame
            Indexed by asset. ``day``, ``best_day``, ``earliest_day``, ``failure_first``, ``extra_cost`` and
            ``no_room`` are as in `Schedule`, and ``work_at`` and ``by_age`` are as in `Decisions`. A day of
            infinity means that no work is planned.
        """
        names = ("day", "best_day", "earliest_day", "failure_first", "extra_cost", "no_room")
        columns = {name: getattr(self.schedule, name) for name in names}
        columns |= {name: getattr(self.decisions, name) for name in ("work_at", "by_age")}
        table = frame({"asset": self.assets, **columns}, "asset")
        return table.sort_values(["day", "best_day"], kind="stable")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each machine's day of work beside the days on which it may fail, for the 40 most urgent.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.planning import plan_plot

        return plan_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        days = self.schedule
        return {
            "assets": len(self.assets),
            "horizon_days": days.horizon_days,
            "jobs": int((days.day < days.horizon_days).sum()),
            "no_room": int(days.no_room.sum()) or None,
            "by_age": int(self.decisions.by_age.sum()) or None,
            "unanswered": self.unanswered,
        }


def plan(
    predictions: Predictions,
    costs: Costs,
    usage_per_day: float | Mapping[str, float],
    *,
    horizon_days: int = 90,
    weekly_capacity: int | None = None,
) -> Plan:
    """Choose a day to replace each unit, so that the cost per unit of usage is least.

    This is `decide`, `fall_back` and `schedule` in turn, with the units' names kept.

    Parameters
    ----------
    predictions : Predictions
        The result of `wearcast.prognostics.predict`.
    costs : Costs
        What planned work and a failure cost, and the notice that work needs.
    usage_per_day : float, dict or Series
        How much usage a day brings: one number, or one for each asset by name.
    horizon_days : int
        How many days ahead capacity is shared out and spare parts are counted.
    weekly_capacity : int
        The most jobs that fit in a week. By default there is no limit.

    Returns
    -------
    Plan
        The days, counted from today.

    Raises
    ------
    InputError
        If no unit has a remaining life, or an asset has no ``usage_per_day``.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.planning import Costs, plan
    >>> from wearcast.prognostics import predict, train
    >>> model = train(simulated_fleet(6))
    >>> lives = predict(model, simulated_fleet(3, running=True))
    >>> costs = Costs(planned=1_000, failure=10_000, lead_time=5)
    >>> days = plan(lives, costs, usage_per_day=2, weekly_capacity=1).to_frame().day
    >>> (days // 7).is_unique  # no week has two jobs
    True
    """
    if not isinstance(predictions, Predictions):
        raise InputError(
            f"plan takes what wearcast.prognostics.predict returns, not {type(predictions).__name__}"
        )
    names, lives = predictions.assets, predictions._lives
    if not (rows := [row for row, life in enumerate(lives) if life]):
        raise InputError("no unit has a remaining life, so there is nothing to plan")

    def answered(value: Any, name: str) -> Floats:
        if not hasattr(value, "keys"):
            return column(value, len(names), name)[rows]
        if missing := [names[row] for row in rows if names[row] not in value]:
            raise InputError(f"{name} has no entry for {listing(missing, 5)}")
        return column([value[names[row]] for row in rows], len(rows), name)

    model, ages = predictions._model, predictions._ages[rows]
    decisions = decide(
        [life.quantiles for life in lives if life],
        Costs(*(answered(getattr(costs, name), name) for name in ("planned", "failure", "lead_time"))),
        age=ages,
        typical_life=model.typical_life,
    )
    decisions = fall_back(decisions, model, ages)
    pace = answered(usage_per_day, "usage_per_day")
    return Plan(
        tuple(names[row] for row in rows),
        decisions,
        schedule(decisions, pace, horizon_days=horizon_days, weekly_capacity=weekly_capacity),
        tuple(name for name, life in zip(names, lives, strict=True) if not life),
        bool(model.sensors),
    )
