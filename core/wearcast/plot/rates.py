"""Pictures of failure rates and of the chance of passing a trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from wearcast._types import Axes, Figure
from wearcast.plot.canvas import BLUE, GREY, ORANGE, intervals, named_rows, panel
from wearcast.reliability import Combined, FailureRate, Rates, Reliability

_RATE = "Failures per unit of usage"


def rates_plot(rates: Rates, ax: Axes | None) -> Figure:
    order = np.argsort(-rates.summaries[:, 2], kind="stable")
    title = "Failure rate: median and 90 % interval"
    figure, axes, kept = named_rows(ax, title, _RATE, rates.components, order)
    intervals(axes, rates.summaries[kept])
    counted = rates.failures[kept] / np.where(rates.exposure[kept] > 0, rates.exposure[kept], np.nan)
    axes.plot(counted, range(len(kept)), "x", color=GREY, clip_on=False, label="failures / exposure")
    axes.set_xlim(left=0)
    axes.legend(loc="lower right")
    return figure


def belief_plot(belief: FailureRate | Reliability, ax: Axes | None) -> Figure:
    return _densities({"90 % interval": belief}, ax)


def combined_plot(combined: Combined[Any], ax: Axes | None) -> Figure:
    beliefs = {"every source in full": combined.plain}
    if combined.adjusted != combined.plain:
        beliefs["conflicting sources discounted"] = combined.adjusted
    return _densities(beliefs, ax)


def _densities(beliefs: Mapping[str, FailureRate | Reliability], ax: Axes | None) -> Figure:
    of_rates = isinstance(next(iter(beliefs.values())), FailureRate)
    x = _RATE if of_rates else "Chance of passing a trial"
    figure, axes = panel(ax, "What is believed, with its 90 % interval", x, "Probability density")
    top = 0.0
    for (label, belief), colour in zip(beliefs.items(), (BLUE, ORANGE), strict=False):
        summary = belief.summary()
        at = np.linspace(belief.quantile(0.001), belief.quantile(0.999), 400)
        if isinstance(belief, FailureRate):
            density = stats.gamma.pdf(at, belief.shape, scale=1 / belief.rate)
        else:
            density = stats.beta.pdf(at, belief.successes, belief.failures)
        inside = (at >= summary.p05) & (at <= summary.p95)
        axes.plot(at, density, color=colour)
        axes.fill_between(at, 0, density, inside.tolist(), color=colour, alpha=0.2, linewidth=0, label=label)
        top = max(top, float(density[4:-4].max()))  # a density may be infinite at an end
    axes.set(ylim=(0, 1.15 * top), yticks=[])
    axes.legend(loc="best")
    return figure
