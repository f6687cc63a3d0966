"""The virtual and the physical health index (Wang 2010, §6.2): 1 when healthy, 0 at failure."""

from dataclasses import dataclass

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.prognostics.health.regimes import Regimes, find_regimes
from wearcast.prognostics.history import History

_HEALTHY_SHARE = 0.1
_FAILING_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class HealthIndex:
    """A linear map, for each regime, from standardised sensors to health."""

    regimes: Regimes
    weights: Floats
    intercepts: Floats
    healthy: Floats

    def __call__(self, values: Floats) -> Floats:
        scores, regime = self.regimes.standardise(values)
        weights = self.weights[regime]
        # The sensors that are present stand in for the rest, by their share of the weight.
        present = (np.abs(weights) * ~np.isnan(scores)).sum(axis=1)
        boost = np.abs(weights).sum(axis=1) / np.where(present > 0, present, np.nan)
        health: Floats = self.intercepts[regime] + boost * np.nansum(weights * scores, axis=1)
        return np.clip(health, -2, 3)

    def parts(self, values: Floats) -> Floats:
        """How far each sensor of each row moves the health from what it is in early life."""
        scores, regime = self.regimes.standardise(values)
        return np.nan_to_num(self.weights[regime] * (scores - self.healthy))


def fit_health_index(history: History, physical: str | None = None) -> HealthIndex:
    """Least squares from sensors to 1 in early life and 0 in the last rows (eq. 6.1).

    With ``physical``, that one sensor is the index, rescaled to the same range.
    """
    if physical is not None and physical not in history.sensors:
        raise InputError(f"there is no sensor {physical!r}; the sensors are {', '.join(history.sensors)}")
    regimes = find_regimes([unit.values for unit in history.units])
    healthy = [unit.values[: max(1, int(_HEALTHY_SHARE * len(unit.usage)))] for unit in history.units]
    failing = [
        unit.values[-max(1, int(_FAILING_SHARE * len(unit.usage))) :] for unit in history.units if unit.failed
    ]
    target = np.repeat([1.0, 0.0], [sum(map(len, healthy)), sum(map(len, failing))])
    scores, regime = regimes.standardise(np.concatenate(healthy + failing))
    used = np.array([physical in (None, name) for name in history.sensors])
    design = np.column_stack([np.nan_to_num(scores) * used, np.ones(len(scores))])
    fits = []
    for label in range(len(regimes)):
        rows = regime == label
        if len(np.unique(target[rows])) < 2:  # never seen both new and failing: borrow from all regimes
            rows = np.ones(len(target), bool)
        fits.append(_separate(design[rows], target[rows]))
    coefficients = np.array(fits)
    if np.abs(coefficients[:, :-1]).max(initial=0) < 1e-9:
        raise InputError("no sensor changes between early life and failure, so there is no health index")
    early = design[target == 1, :-1].mean(axis=0)
    return HealthIndex(regimes, coefficients[:, :-1].copy(), coefficients[:, -1].copy(), early)


def _separate(design: Floats, target: Floats) -> Floats:
    ridge = np.diag(np.append(np.full(design.shape[1] - 1, 1e-6 * len(design)), 0.0))
    return np.linalg.solve(design.T @ design + ridge, design.T @ target).astype(float)
