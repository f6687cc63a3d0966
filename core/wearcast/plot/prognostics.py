"""Pictures of sensor histories, remaining lives and their accuracy."""

from collections.abc import Sequence

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Axes, Figure
from wearcast.io.report import listing
from wearcast.plot.canvas import BLUE, GREY, ORANGE, RED, intervals, literal, named_rows, panel, panels
from wearcast.prognostics import Evaluation, Explanation, History, Predictions, RemainingLife
from wearcast.prognostics.remaining_life import LEVELS

_MOST_SENSORS = 12
_MOST_UNITS = 30
_MOST_POINTS = 400


def history_plot(history: History, sensors: Sequence[str] | None) -> Figure:
    wanted = [sensors] if isinstance(sensors, str) else list(sensors or _worth_drawing(history))
    if unknown := [name for name in wanted if history.column(name) < 0]:
        raise InputError(f"there is no sensor {unknown[0]!r}; the sensors are {listing(history.sensors)}")
    if not wanted:
        raise InputError("the history has no sensor to draw")
    columns = 1 if len(wanted) < 4 else 2 if len(wanted) < 7 else 3
    rows = -(-len(wanted) // columns)
    figure, every = panels(rows, columns, height=1 + 1.8 * rows, sharex=True)
    units = history.units[:: len(history.units) // (_MOST_UNITS + 1) + 1]
    for axes, name in zip(every, wanted, strict=False):
        axes.set_ylabel(literal(name))
        for unit in units:
            values = unit.values[:, history.column(name)]
            known = np.flatnonzero(~np.isnan(values))
            known = known[:: -(len(known) // 2000 + 1)][::-1]
            axes.plot(unit.usage[known], values[known], color=BLUE, alpha=0.4, linewidth=0.7)
            if unit.failed:
                axes.plot(unit.usage[known[-1:]], values[known[-1:]], "x", color=RED, zorder=3)
    for axes in every[len(wanted) :]:
        axes.remove()
    figure.supxlabel("Usage", fontsize="medium")
    crosses = "; × marks a failure" * any(unit.failed for unit in units)
    figure.suptitle(f"{len(units)} of {len(history.units):,} units{crosses}")
    return figure


def _worth_drawing(history: History) -> list[str]:
    """The first sensors, with those that never change put last."""
    values = np.concatenate([np.empty((0, len(history.sensors))), *(u.values for u in history.units)])
    still = np.fmax.reduce(values, initial=-np.inf) <= np.fmin.reduce(values, initial=np.inf)
    return [history.sensors[column] for column in np.argsort(still, kind="stable")[:_MOST_SENSORS]]


def remaining_life_plot(life: RemainingLife, ax: Axes | None) -> Figure:
    figure, axes = panel(ax, "The chance of failure", "Further usage", "Failed by then (%)")
    summary = life.summary()
    axes.plot(np.append(0, life.quantiles), np.append(0, 100 * LEVELS), color=BLUE)
    axes.axvspan(summary.p05, summary.p95, color=BLUE, alpha=0.12, linewidth=0, label="90 % interval")
    axes.axvline(summary.p50, color=GREY, linestyle="--", label="median")
    axes.set(xlim=(0, 1.1 * life.quantile(0.99) or 1), ylim=(0, 101))
    axes.legend(loc="upper left")
    return figure


def predictions_plot(predictions: Predictions, ax: Axes | None) -> Figure:
    rows = predictions.to_frame()[["mean", "p05", "p50", "p95"]].to_numpy()
    names = [
        name + " (no answer)" * bool(np.isnan(row[0]))
        for name, row in zip(predictions.assets, rows, strict=True)
    ]
    title = "Remaining life: median and 90 % interval"
    figure, axes, kept = named_rows(ax, title, "Further usage", names, np.argsort(rows[:, 1], kind="stable"))
    intervals(axes, rows[kept])
    axes.set_xlim(left=0)
    return figure


def explanation_plot(explanation: Explanation) -> Figure:
    figure, (left, right) = panels(1, 2, height=4, width_ratios=(3, 2))
    panel(left, "The most similar past lives", "This unit's age", "Health (1 is new)")
    for unit in explanation.similar:
        label = literal(f"{unit.name} ({unit.weight:.0%})")
        left.plot(unit.ages, unit.health, linewidth=1 + 3 * unit.weight, label=label)
    if explanation.similar:
        left.legend(loc="lower left")
    shares = dict(list(explanation.shares.items())[:_MOST_SENSORS])
    named_rows(right, "Where the decline shows", "Share (%)", list(shares), range(len(shares)))
    right.barh(range(len(shares)), [100 * share for share in shares.values()], 0.6, color=BLUE)
    for axes, drawn in (left, explanation.similar), (right, shares):
        if not drawn:
            axes.text(0.5, 0.5, "none", transform=axes.transAxes, ha="center", color=GREY)
    return figure


def evaluation_plot(result: Evaluation) -> Figure:
    figure, every = panels(1, 2 if result.within else 1)
    cases = result.cases().dropna()
    cases = cases.iloc[:: len(cases) // _MOST_POINTS + 1]
    true, low, median, high = (cases[name].to_numpy() for name in ("true", "p05", "p50", "p95"))
    title = f"90 % intervals held the truth {100 * result.coverage:.0f} % of the time"
    axes = panel(every[0], title, "True remaining life", "Predicted")[1]
    inside = (low <= true) & (true <= high)
    for own, colour, label in (inside, BLUE, "held the truth"), (~inside, ORANGE, "missed it"):
        axes.vlines(true[own], low[own], high[own], color=colour, alpha=0.3)
        axes.plot(true[own], median[own], "o", color=colour, markersize=3.5, label=label)
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1)
    axes.legend(loc="upper left")
    if risk := result.within:
        axes = panel(every[1], f"Failure within {risk.horizon:g}", "Chance given (%)", "Failed (%)")[1]
        given, failed = 100 * np.array([(band.predicted, band.observed) for band in risk.calibration]).T
        axes.plot([0, 100], [0, 100], color=GREY, linestyle="--", linewidth=1, label="perfect")
        axes.plot(given, failed, "o-", color=BLUE, label="this model")
        axes.legend(loc="upper left")
    return figure
