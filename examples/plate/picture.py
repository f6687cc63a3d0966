"""Draw the plate, its damage and the chosen sensors. Needs matplotlib.

python examples/plate/picture.py DESIGN.json PICTURE.png
"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from plate import CANDIDATES, DAMAGE, LENGTH, LOCATIONS, SHAKER, WIDTH


def draw_plate(axes, sensors):
    axes.add_patch(Rectangle((0, 0), LENGTH, WIDTH, facecolor="#f2f4f6", edgecolor="#555"))
    for left in (-0.05, LENGTH):
        axes.add_patch(Rectangle((left, -0.03), 0.05, WIDTH + 0.06, hatch="////", fill=False, color="#555"))
    for name, (left, right, bottom, top, _) in DAMAGE.items():
        axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, color="#f3c9a0", linewidth=0))
        axes.text((left + right) / 2, (bottom + top) / 2, name, ha="center", va="center", fontsize=8)
    axes.plot(*zip(*LOCATIONS, strict=True), ".", color="#999", label="candidate place")
    axes.plot(*SHAKER, "x", color="black", markersize=10, label="shaker")
    places = {}
    for x, y, hertz in map(CANDIDATES.get, sensors):
        places.setdefault((x, y), []).append(str(hertz))
    axes.plot(*zip(*places, strict=True), "o", color="#0b5cad", markersize=10, label="chosen")
    for (x, y), frequencies in places.items():
        axes.text(x, y + 0.045, f"{', '.join(frequencies)} Hz", ha="center", color="#0b5cad", fontsize=9)
    axes.set(
        aspect=1, xlim=(-0.08, LENGTH + 0.08), ylim=(-0.08, WIDTH + 0.13), xlabel="m", title="Simulated plate"
    )
    axes.spines[:].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)


def draw_curve(axes, design):
    axes.plot(
        *zip(*((point["cost"], point["detectability"]) for point in design["curve"]), strict=True),
        "o-",
        color="#0b5cad",
    )
    axes.axhline(design["target"], color="#999", linestyle="--", label="target")
    axes.set(xlabel="sensors", ylabel="worst state's validated detectability", ylim=(0, 1.03))
    axes.locator_params(axis="x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)


if __name__ == "__main__":
    design = json.loads(Path(sys.argv[1]).read_text())
    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2.4, 1))
    draw_plate(left, design["sensors"])
    draw_curve(right, design)
    figure.savefig(sys.argv[2], dpi=100)
