"""Pictures of a maintenance plan, and of what its rule would have cost."""

import numpy as np

from wearcast._types import Axes, Figure
from wearcast.planning import Backtest, Plan
from wearcast.plot.canvas import BLUE, GREY, RED, intervals, named_rows
from wearcast.prognostics.remaining_life import rul_summaries


def plan_plot(plan: Plan, ax: Axes | None) -> Figure:
    days = plan.schedule
    with np.errstate(divide="ignore", invalid="ignore"):  # an idle machine never fails
        failure = rul_summaries(plan.decisions.quantiles) / days.usage_per_day[:, None]
    names = [
        name + " (no room)" * full for name, full in zip(plan.assets, days.no_room.tolist(), strict=True)
    ]
    order = np.argsort(np.minimum(days.wanted_day, failure[:, 1]), kind="stable")
    title = "Work, and the failure that it forestalls (median and 90 % interval)"
    figure, axes, kept = named_rows(ax, title, "Days from today", names, order)
    intervals(axes, np.where(np.isfinite(failure), failure, np.nan)[kept])
    axes.plot(days.day[kept], range(len(kept)), "D", color=RED, clip_on=False, label="planned work")
    axes.set_xlim(left=0)
    axes.legend(loc="upper right")
    return figure


def backtest_plot(result: Backtest, ax: Axes | None) -> Figure:
    table = result.to_frame()
    names = [name.replace("_", " ") for name in table.index]
    title = f"Four policies on the same {result.lives:,} lives"
    figure, axes, rows = named_rows(ax, title, "Cost per unit of usage", names, range(len(names)))
    bars = axes.barh(rows, table["cost_rate"], 0.6, color=[BLUE if n == "plan" else GREY for n in names])
    axes.bar_label(bars, [f"{count} failed" for count in table["failures"]], padding=4)
    axes.margins(x=0.15)
    return figure
