"""What every picture shares. This module loads matplotlib, but never pyplot, so no window is opened."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearcast._types import Floats

BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#666666"  # told apart with any colour vision
MOST_ROWS = 40


class Picture(Figure):
    """A notebook shows it, though pyplot doesn't know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(file := BytesIO(), format="png", dpi=96)
        return file.getvalue()


def panels(rows: int = 1, columns: int = 1, *, height: float = 4.5, **shared: Any) -> tuple[Figure, Any]:
    """A new figure, and its axes in a flat array."""
    figure = Picture(figsize=(8 if columns == 1 else 10, height), dpi=120, layout="constrained")
    every = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for axes in every:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, every


def panel(ax: Axes | None, title: str, x: str, y: str = "", *, height: float = 4.5) -> tuple[Figure, Axes]:
    """The caller's axes or new ones, labelled."""
    axes = ax or panels(height=height)[1][0]
    axes.set(title=literal(title), xlabel=literal(x), ylabel=literal(y))
    figure: Any = axes.figure.figure
    return figure, axes


def literal(text: str) -> str:
    """A user's name for something, which matplotlib must not take for a formula."""
    return text.replace("$", r"\$")


def named_rows(
    ax: Axes | None, title: str, x: str, names: Sequence[str], order: Any
) -> tuple[Figure, Axes, Any]:
    """Axes with a row for each name, from the top down in ``order``; and the places of those that fit."""
    kept = np.asarray(order, int)[:MOST_ROWS]
    title += f" (the first {len(kept)} of {len(names):,})" * (len(order) > len(kept))
    figure, axes = panel(ax, title, x, height=1.6 + 0.24 * max(len(kept), 4))
    axes.set_yticks(range(len(kept)), [literal(names[place][:40]) for place in kept])
    axes.set_ylim(max(len(kept), 1) - 0.4, -0.6)
    return figure, axes, kept


def intervals(axes: Axes, summaries: Floats) -> None:
    """A row each of (mean, p05, p50, p95)."""
    rows = np.arange(len(summaries))
    axes.hlines(rows, summaries[:, 1], summaries[:, 3], color=BLUE, linewidth=4, alpha=0.35)
    axes.plot(summaries[:, 2], rows, "o", color=BLUE, markersize=5)
