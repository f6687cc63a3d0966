"""Place a belt's tensioner by Bayesian RBDO with life data. The layout is made up and the data simulated.

A motor drives a fan, and a fixed idler presses the slack span outwards from inside. As the belt ages it
loses tensile stiffness (EA), and so tension; and it gains bending stiffness (EI), and so wraps less of each
pulley. The idler must keep the old belt from slipping, with the least tension in the new one.
Units are metres, newtons and thousands of hours.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from belt_span import solve_span
from scipy.interpolate import CubicSpline
from scipy.optimize import newton

from wearcast.design import LifeTarget, Normal, Problem, Samples, Target, Variable, optimise

RADII = np.array([0.06, 0.04, 0.075])  # motor, idler and fan, in the order that the belt meets them
FAN_AT, BELT_LENGTH, PULL, STRENGTH = 0.6, 1.72, 400.0, 1500.0


class Drive(NamedTuple):
    """The force in the slack spans, and the angle of contact on each pulley."""

    slack: np.ndarray
    wraps: np.ndarray


@cache
def end_effects():
    """What stiffness does at one end of a span: the wrap lost, the stand-off, and the length added.

    The ends of a long span don't feel each other, and in units of the pulley's radius each depends on
    sqrt(EI / force) alone. So a few solved spans serve every design and every sample.
    """
    layers, rows = np.linspace(0.05, 1.1, 15), []
    for layer in layers:
        span = solve_span(1, 1, 25 * layer, tension=1 - layer**2 / 2, bending=layer**2)
        lost = span.angle[-1]
        rows.append([lost, -span.y.min() - 1, (span.length - 25 * layer) / 2 - lost])
    return CubicSpline([0, *layers], [[0, 0, 0], *rows])


def path(x, y, slack, bending):
    """Each belt's length, mean force, and wrap on each pulley. The last axis is the span that leaves it."""
    zero = np.zeros_like(x)
    across, up = np.column_stack([x, FAN_AT - x, zero - FAN_AT]), np.column_stack([-y, y, zero])
    forces = slack[:, None] + [0, 0, PULL]
    radii = np.array([RADII, np.roll(RADII, -1)])[:, None]  # at each span's start and end
    layers = np.minimum(np.sqrt(bending[:, None] / np.maximum(forces, 1)) / radii, 1.1)
    lost, stand_off, added = np.moveaxis(end_effects()(layers), -1, 0)
    distances, (start, end) = np.hypot(across, up), radii * (1 + stand_off)
    tilts = np.arcsin((start - end) / distances)
    headings, straight = np.arctan2(up, across) + tilts, distances * np.cos(tilts)
    turns = (headings - np.roll(headings, 1, axis=1)) % (2 * np.pi)
    length = straight.sum(axis=1) + turns @ RADII + (radii * added).sum(axis=(0, 2))
    return length, np.average(forces, 1, straight), turns - lost[0] - np.roll(lost[1], 1, axis=1)


@cache
def balance(belts):
    """The state in which each belt's stretch balances its mean force."""
    x, y, tensile, bending = np.array(belts).T

    def imbalance(slack):
        length, force, _ = path(x, y, np.atleast_1d(slack), bending)
        return tensile * (length / BELT_LENGTH - 1) - force

    slack = newton(imbalance, np.full_like(x, 300), tol=1e-9)
    return Drive(slack, path(x, y, slack, bending)[2])


def drive(x, y, tensile, bending):
    """A belt comes once for every value of the friction, which plays no part here: solve it once."""
    rows = np.column_stack([x, y, tensile, bending])
    new = np.r_[True, np.diff(rows, axis=0).any(axis=1)]
    belts, which = np.unique(rows[new], axis=0, return_inverse=True)
    return Drive(*(part[which.ravel()[new.cumsum() - 1]] for part in balance(tuple(map(tuple, belts)))))


def slip(pulley):
    """The capstan equation: above zero, the pulley can't hold the difference in tension."""

    def excess(x, y, tensile, bending, friction):
        state = drive(x, y, tensile, bending)
        slack = state.slack - bending / RADII[pulley] ** 2 / 2  # W + EI·κ²/2 is the span's force
        return slack + PULL - slack * np.exp(friction * state.wraps[:, pulley])

    return excess


def tight_side(x, y, tensile, bending):
    return drive(x, y, tensile, bending).slack + PULL


def simulated_belts():
    """Twelve belts tested when new, and after each of five thousand hours."""
    generator, time = np.random.default_rng(1), np.repeat(np.arange(6.0), 12)
    tensile = generator.normal(60_000 * np.exp(-0.06 * time), 1500)
    bending = generator.normal(0.04 * (1 + 0.1 * time), 0.003)
    return Samples({"tensile": tensile, "bending": bending}, time)


PROBLEM = Problem(
    variables={"x": Variable(0.15, 0.45), "y": Variable(0.17, 0.23)},
    objective=tight_side,
    constraints={
        "motor slips": slip(0),
        "fan slips": slip(2),
        "belt breaks": lambda x, y, tensile, bending: tight_side(x, y, tensile, bending) - STRENGTH,
        "fan guard": f"hypot({FAN_AT} - x, y) >= 0.25",
    },
    inputs={"friction": Normal(0.45, 0.04)},
    samples=simulated_belts(),
)
TARGET = Target(
    0.8, confidence=0.9, life=LifeTarget(horizon=5, fewer_than=3, reliability=0.8, confidence=0.8)
)


def main():
    for label, target in [("For the mean new belt", None), ("Bayesian RBDO with life data", TARGET)]:
        best = optimise(PROBLEM, target, starts=1)
        x, y = best.design.values()
        limits = ", ".join(each.constraint for each in best.constraints if each.active)
        print(
            f"{label}: idler at x = {x:.4f}, y = {y:.4f}; tight side {best.objective:.0f} N; limits: {limits}"
        )
    tensile, bending = (values[-1] for values in PROBLEM.samples.values.values())
    tension = drive([x], [y], [tensile], [bending]).slack[0] - bending / RADII[0] ** 2 / 2
    span = solve_span(RADII[0], RADII[1], np.hypot(x, y), tension, bending)
    print(f"An old belt's span from motor to idler is {span.length:.4f} m long, ", end="")
    print(f"and bends through {np.degrees(span.angle[-1] - span.angle[0]):.1f}°")


if __name__ == "__main__":
    main()
