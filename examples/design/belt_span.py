"""The free span of a stiff belt between two pulleys, as a boundary-value problem (Han 2013, eq. 2.6).

With W the tension and κ the curvature along the belt: W′ = −EI·κ·κ′ and EI·κ″ = W·κ. The belt leaves each
pulley along its tangent and with its curvature. Where it does so, and so the span's length, is unknown.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_bvp


@dataclass(frozen=True)
class Span:
    """The belt passes under pulleys at (0, 0) and (distance, 0). The arrays run along it."""

    length: float
    tension: np.ndarray
    curvature: np.ndarray
    angle: np.ndarray
    x: np.ndarray
    y: np.ndarray


def solve_span(first: float, second: float, distance: float, tension: float, bending: float) -> Span:
    """``first`` and ``second`` are radii, ``tension`` is W at the first pulley, and ``bending`` is EI."""
    # In units of the distance and of that tension, along a span that is stretched to run from 0 to 1.
    r1, r2, stiffness = first / distance, second / distance, bending / (tension * distance**2)

    def slopes(_, state, unknown):
        w, curvature, change, angle = state[:4]
        rates = [-stiffness * curvature * change, change, w * curvature / stiffness, curvature]
        return unknown[0] * np.array([*rates, np.cos(angle), np.sin(angle)])

    def contact(end, radius, centre):
        angle, x, y = end[3:]
        return [end[1] * radius - 1, x - centre - radius * np.sin(angle), y + radius * np.cos(angle)]

    def ends(start, end, _):
        return np.array([start[0] - 1, *contact(start, r1, 0), *contact(end, r2, 1)])

    # Start from the tangent line, with a curvature that dies away from each pulley.
    s, layer, tilt = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2, np.sqrt(stiffness), np.arcsin(r1 - r2)
    left, right = np.exp(-s / layer) / r1, np.exp((s - 1) / layer) / r2
    guess = [
        1 + 0 * s,
        left + right,
        (right - left) / layer,
        tilt + layer * (right - left),
        s,
        (r1 - r2) * s - r1,
    ]
    solved = solve_bvp(slopes, ends, s, np.array(guess), p=[1.0], tol=1e-6, max_nodes=20_000)
    if not solved.success or solved.p[0] <= 0:
        raise ArithmeticError(f"the span was not solved: {solved.message}")
    w, curvature, _, angle, x, y = solved.y
    return Span(solved.p[0] * distance, w * tension, curvature / distance, angle, x * distance, y * distance)
