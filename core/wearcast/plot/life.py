"""Pictures of life models and of repairable machines."""

from collections.abc import Mapping

import numpy as np

from wearcast._types import Axes, Figure, Floats
from wearcast.reliability import LifeData, LifeModel, Repairs, WeibullLife, fraction_failed
from wearcast.reliability.life.families import family_of

_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
_MOST_POINTS = 1000


def probability_plot(
    fits: Mapping[str, tuple[LifeData | None, WeibullLife | LifeModel]],
    unit: str = "usage",
    ax: Axes | None = None,
) -> Figure:
    """Draw life models on paper that makes their distribution a straight line.

    Each fit has its line, its 90 % band and its failures. Points that bend away from the line say that the
    distribution doesn't suit them. For a single fit, its own ``plot()`` does the same.

    Parameters
    ----------
    fits : mapping of str to (LifeData or None, WeibullLife or LifeModel)
        The lives and the fit under each label. A fit with None for its lives has no points.
    unit : str
        The unit of age, such as "hours", which labels the axis.
    ax : matplotlib.axes.Axes
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. A notebook shows it, and its ``savefig`` writes it to a file.

    Examples
    --------
    >>> from wearcast.plot import probability_plot
    >>> from wearcast.reliability import LifeData, fit_life
    >>> lives = LifeData.of([410, 620, 750, 880, 900], failed=[1, 1, 1, 1, 0])
    >>> probability_plot({"seals": (lives, fit_life(lives))}, "hours").axes[0].get_xlabel()
    'Age (hours)'
    """
    from matplotlib.ticker import LogLocator, NullFormatter

    from wearcast.plot.canvas import literal, panel

    name = next((fit.distribution for _, fit in fits.values() if isinstance(fit, LifeModel)), "weibull")
    paper = family_of(name).quantile
    title = f"{name.capitalize()} probability plot, with 90 % bands"
    figure, axes = panel(ax, title, f"Age ({unit})", "Failed (%)", height=5.5)
    axes.grid(which="both", alpha=0.25)
    points = {label: _positions(lives) for label, (lives, _) in fits.items() if lives is not None}
    seen = [lives.usage[lives.watched] for lives, _ in fits.values() if lives is not None]
    seen += [
        np.array([fit.life_by(f).p50 for f in (0.05, 0.7)]) for lives, fit in fits.values() if lives is None
    ]
    known = np.concatenate(seen)
    youngest = min((ages[0] for ages, _ in points.values() if len(ages)), default=known.min())
    ages = np.geomspace(min(youngest, np.median(known)) / 2, known.max() * 2, 80)
    least = min([0.01, *(fractions[0] / 2 for _, fractions in points.values() if len(fractions))])
    for label, (_, fit) in fits.items():
        high, middle, low = paper(np.clip(1 - fit.survival(ages)[:, 1:], 1e-12, 1 - 1e-12)).T
        (line,) = axes.plot(ages, middle, label=literal(label))
        axes.fill_between(ages, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        if label in points:
            axes.plot(points[label][0], paper(points[label][1]), "o", color=line.get_color(), markersize=4)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ages[-1] < 1000 * ages[0] else (1,)))
    axes.xaxis.set_major_formatter("{x:,.7g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_yticks(paper(_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    axes.set(xlim=(ages[0], ages[-1]), ylim=tuple(paper(np.array([least, 0.999]))))
    axes.legend(loc="upper left")
    return figure


def mean_cumulative_plot(repairs: Repairs, unit: str = "usage", ax: Axes | None = None) -> Figure:
    """Draw the failures that a machine has had by each age, and the power-law process fitted to them.

    Parameters
    ----------
    repairs : Repairs
        The result of `wearcast.reliability.fit_repairs`.
    unit : str
        The unit of age, such as "hours", which labels the axis.
    ax : matplotlib.axes.Axes
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. A notebook shows it, and its ``savefig`` writes it to a file.

    Examples
    --------
    >>> from wearcast.plot import mean_cumulative_plot
    >>> from wearcast.reliability import fit_repairs
    >>> repairs = fit_repairs(["a", "a", "b"], usage=[200, 700, 650], failures=[1, 1, 0])
    >>> mean_cumulative_plot(repairs).axes[0].get_ylabel()
    'Failures a machine'
    """
    from wearcast.plot.canvas import panel

    title = "Mean cumulative function, with its 90 % band"
    figure, axes = panel(ax, title, f"Age ({unit})", "Failures a machine", height=5.5)
    end = repairs.process.reference
    rows = np.vstack([np.zeros(4), repairs.mean_cumulative])
    ages, means, low, high = np.vstack([rows, [end, *rows[-1, 1:]]]).T
    axes.step(ages, means, where="post", label="observed")
    axes.fill_between(ages, low, high, step="post", alpha=0.15, linewidth=0)
    smooth = np.linspace(end / 200, end, 60)
    axes.plot(smooth, [repairs.expected_failures(0, age).p50 for age in smooth], label="power-law process")
    axes.legend(loc="upper left")
    return figure


def _positions(lives: LifeData) -> tuple[Floats, Floats]:
    """A known age is drawn halfway up its step, and an inspection at the fraction failed by then."""
    ages, fractions = fraction_failed(lives)
    steps = np.diff(fractions, prepend=0)
    heights = fractions if lives.has_intervals else fractions - steps / 2
    kept = np.flatnonzero((steps > 1e-5 * fractions) & (heights < 1 - 1e-9))
    if len(kept) > _MOST_POINTS:  # the early failures matter most, and lie furthest apart
        kept = kept[np.unique(np.geomspace(1, len(kept), _MOST_POINTS).astype(int)) - 1]
    return ages[kept], heights[kept]
