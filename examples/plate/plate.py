"""A simulated steel plate, clamped at both ends and shaken at one point, in nine states of damage.

    python examples/plate/plate.py FOLDER

writes train.csv, test.csv and candidates.csv for ``wearcast sensors``. The layout follows the plate of
Wang (2010), §5.4.1. The model is a Kirchhoff plate, solved by the Rayleigh-Ritz method.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from numpy.polynomial import Legendre
from scipy.linalg import eigh

LENGTH, WIDTH, THICKNESS = 2.0, 1.0, 0.02  # m
MODULUS, DENSITY, POISSON, DAMPING = 210e9, 7800.0, 0.3, 0.03
SHAKER = (0.7, 0.3)
NOISE = 0.1  # dB

# From x, to x, from y, to y, and the share of the stiffness that is left there.
DAMAGE = {
    "D1": (0.0, 0.1, 0.6, 1.0, 0.4),  # cracks at the clamped ends
    "D2": (1.9, 2.0, 0.0, 0.4, 0.4),
    "D3": (0.5, 0.8, 0.45, 0.75, 0.6),  # corrosion
    "D4": (1.2, 1.5, 0.25, 0.55, 0.6),
    "D5": (0.95, 1.05, 0.0, 0.25, 0.4),  # cracks at the free edges
    "D6": (0.95, 1.05, 0.75, 1.0, 0.4),
}
STATES = ["healthy", *DAMAGE, "D2+D6", "D1+D4"]
LOCATIONS = [(x / 10, y / 10) for x in range(3, 18, 2) for y in (0, 3, 7, 10)]
FREQUENCIES = [15, 30, 45, 60, 75, 90, 105, 120, 135, 150]  # Hz
CANDIDATES = {f"x{x:g}_y{y:g}_{hertz}Hz": (x, y, hertz) for x, y in LOCATIONS for hertz in FREQUENCIES}

_CELL = 0.05
_X, _Y = (g.ravel() for g in np.meshgrid(*(np.arange(_CELL / 2, end, _CELL) for end in (LENGTH, WIDTH))))
_CLAMP = Legendre.fromroots([0, 0, LENGTH, LENGTH], domain=[0, LENGTH])
_ALONG = [_CLAMP * Legendre.basis(n, domain=[0, LENGTH]) for n in range(9)]
_ACROSS = [Legendre.basis(n, domain=[0, WIDTH]) for n in range(5)]


def _shapes(x, y, by_x=0, by_y=0):
    """The trial functions, or their derivatives: a row a point."""
    return np.column_stack([f.deriv(by_x)(x) * g.deriv(by_y)(y) for f in _ALONG for g in _ACROSS])


_W, _WXX, _WYY, _WXY = (_shapes(_X, _Y, *order) for order in ((0, 0), (2, 0), (0, 2), (1, 1)))
_AT_SENSORS, _AT_SHAKER = _shapes(*np.transpose(LOCATIONS)), _shapes(*SHAKER)[0]


def modes(modulus=MODULUS, density=DENSITY, poisson=POISSON, thickness=THICKNESS):
    """Natural frequencies in Hz and mass-normalised modes. Modulus and thickness may vary by cell."""
    rigidity = np.reshape(modulus * thickness**3 / (12 * (1 - poisson**2)) * _CELL**2, (-1, 1))
    stiffness = (
        _WXX.T @ (rigidity * (_WXX + poisson * _WYY))
        + _WYY.T @ (rigidity * (_WYY + poisson * _WXX))
        + _WXY.T @ (rigidity * 2 * (1 - poisson) * _WXY)
    )
    squares, vectors = eigh(stiffness, _W.T @ (np.reshape(density * thickness * _CELL**2, (-1, 1)) * _W))
    return np.sqrt(squares) / (2 * np.pi), vectors


def response(state, chance):
    """One random plate's acceleration at each candidate, in dB re 1 m/s² per newton."""
    modulus = np.full(len(_X), chance.normal(MODULUS, 0.02 * MODULUS))
    for name in DAMAGE.keys() & state.split("+"):
        left, right, bottom, top, share = DAMAGE[name]
        modulus[(left < _X) & (right > _X) & (bottom < _Y) & (top > _Y)] *= share
    thickness = THICKNESS * (1 + chance.normal(0, 0.005) + chance.normal(0, 0.025, len(_X)))
    natural, vectors = modes(
        modulus, chance.normal(DENSITY, 0.01 * DENSITY), chance.normal(POISSON, 0.006), thickness
    )
    ratio = np.array(FREQUENCIES) / natural[:, None]
    gain = ratio**2 / (1 - ratio**2 + 2j * DAMPING * ratio)
    amplitude = np.abs((_AT_SENSORS @ vectors * (_AT_SHAKER @ vectors)) @ gain).ravel()
    return 20 * np.log10(amplitude) + chance.normal(0, NOISE, len(amplitude))


def simulate(plates=100, seed=0):
    """States and values, for that many plates in each state."""
    chance = np.random.default_rng(seed)
    states = np.repeat(STATES, plates).tolist()
    return states, np.array([response(state, chance) for state in states]).round(3)


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        "candidates": [
            ["name", "type", "location", "setting", "cost"],
            *(
                [name, "accelerometer", f"({x:g}, {y:g}) m", f"{hertz} Hz", 1]
                for name, (x, y, hertz) in CANDIDATES.items()
            ),
        ]
    }
    for seed, name in enumerate(("train", "test")):
        rows = zip(*simulate(seed=seed), strict=True)
        tables[name] = [["state", *CANDIDATES], *([state, *values.tolist()] for state, values in rows)]
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(table)


if __name__ == "__main__":
    write(Path(sys.argv[1] if len(sys.argv) > 1 else "plate"))
