"""Pictures of how well health states are told apart, and at what cost."""

import numpy as np

from wearcast._types import Axes, Figure
from wearcast.diagnostics import Detection, NetworkDesign
from wearcast.plot.canvas import BLUE, GREY, RED, literal, panel, panels

_MOST_WRITTEN = 12  # states whose shares fit in the cells


def detection_plot(detection: Detection, ax: Axes | None, title: str = "Probability of detection") -> Figure:
    figure, axes = panel(ax, title, "Taken for", "True state")
    names = [literal(state[:30]) for state in detection.states]
    axes.imshow(detection.matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.grid(False)
    for (row, column), share in np.ndenumerate(detection.matrix):
        if share > 0 and len(names) <= _MOST_WRITTEN:
            colour = "white" if share > 0.6 else "black"
            axes.text(column, row, f"{share:.2f}", ha="center", va="center", color=colour)
    return figure


def design_plot(design: NetworkDesign) -> Figure:
    figure, (left, right) = panels(1, 2)
    panel(left, "The best network for each cost", "Cost", "Worst state's detectability")
    costs, shares = [point.cost for point in design.curve], [point.detectability for point in design.curve]
    left.step(costs, shares, "o-", where="post", color=BLUE)
    left.axhline(design.target, color=GREY, linestyle="--", linewidth=1, label="target")
    worst = min(min(each.detectability.values()) for each in (design.validation, *design.losses.values()))
    left.plot(design.cost, worst, "o", color=RED, markersize=12, fillstyle="none", label="chosen")
    left.legend(loc="best")
    where = "on the test rows" if design.test else "in validation"
    detection_plot(design.test or design.validation, right, f"Probability of detection {where}")
    return figure
