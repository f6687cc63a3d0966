"""The rival in the accuracy benchmark: gradient boosting on age and on window means and slopes."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from wearcast.prognostics import History
from wearcast.prognostics.health.regimes import find_regimes

_WINDOWS = (0.025, 0.075, 0.15, 0.3)  # in typical lives
_CUTS_A_UNIT = 60


def boosted(history: History, test: History, cap: float = np.inf) -> np.ndarray:
    """The life left after each test unit's last row. It learns min(RUL, cap) directly."""
    regimes = find_regimes([unit.values for unit in history.units])
    used = regimes.spreads.min(axis=0) > 0
    typical = np.median([unit.life for unit in history.units])

    def features(usage: np.ndarray, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        z, t = regimes.standardise(values)[0][:, used], usage[:, None]
        terms = np.broadcast_arrays(1.0, t, t * t, z, t * z)
        sums = np.cumsum(np.pad(terms, [(0, 0), (1, 0), (0, 0)]), axis=1)
        early = np.minimum(rows + 1, np.searchsorted(usage, usage[0] + 0.1 * typical))
        start, columns = sums[3, early] / early[:, None], [t[rows]]
        for window in _WINDOWS:
            n, st, stt, sz, stz = (
                sums[:, rows + 1] - sums[:, np.searchsorted(usage, usage[rows] - window * typical)]
            )
            columns += [sz / n, sz / n - start, (n * stz - st * sz) / np.maximum(n * stt - st * st, 1e-6)]
        return np.hstack(columns)

    inputs, targets = [], []
    for unit in history.units:
        rows = np.unique(np.linspace(0, len(unit.usage) - 1, _CUTS_A_UNIT).astype(int))
        inputs.append(features(unit.usage, unit.values, rows))
        targets.append(np.minimum(unit.life - unit.usage[rows], cap))
    rival = HistGradientBoostingRegressor(
        max_iter=200, learning_rate=0.05, max_features=0.3, early_stopping=False, random_state=0
    )
    rival.fit(np.vstack(inputs), np.concatenate(targets))
    return rival.predict(
        np.vstack([features(u.usage, u.values, np.array([len(u.usage) - 1])) for u in test.units])
    )
