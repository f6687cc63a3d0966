"""Signs in a track that its readings can't be taken at face value."""

import numpy as np

from wearcast._types import Bools, Floats
from wearcast.prognostics.health.space import PATCHED, STRANGE, HealthSpace
from wearcast.prognostics.history import Unit
from wearcast.prognostics.similarity.observations import Observations
from wearcast.prognostics.similarity.track import (
    CHANGED_AT,
    LAST_AGE,
    RECENT_SUM,
    RECENT_WEIGHT,
    VERDICTS,
    sensor_records,
)

UNLIKE = "unlike any unit in the library"
PAST_FAILURE = "past the level at which units failed"
UNSEEN = "recent readings are unlike any in training (a new regime, or faulty sensors) and were set aside"
DISAGREEING = "a sensor disagrees with the others and was set aside"

_LEAST_REPEATS = 6
_MOST_LEVERAGE = 0.6
_MOSTLY = 0.7


def longest_still(space: HealthSpace, units: list[Unit], scale: float) -> Floats:
    """How long each wear sensor may hold one value before it counts as stuck."""
    runs = np.zeros((len(units), len(space.precision)))
    for number, unit in enumerate(units):
        scores = space.project(unit.values).scores  # a track sees a sensor only in regimes where it varies
        for sensor, seen in enumerate(~np.isnan(scores).T):
            ages, values = unit.usage[seen], unit.values[seen, sensor]
            if len(ages):
                ends = np.concatenate([[0], ages[:-1][values[1:] != values[:-1]], ages[-1:]])
                runs[number, sensor] = (ends[1:] - ends[:-1]).max()
    return np.maximum(3 * np.quantile(runs, 0.8, axis=0), 0.03 * scale)


def find_warnings(
    space: HealthSpace, still: Floats, tracks: Floats, observations: Observations
) -> dict[int, list[str]]:
    """Warnings by unit. Bins that a stuck sensor has spoilt are mended in ``observations``, or taken out."""
    found: dict[int, list[str]] = {}
    recent, records = tracks[:, VERDICTS], sensor_records(space, tracks)
    half = recent.sum(axis=1) / 2
    for verdict, warning in (STRANGE, UNSEEN), (PATCHED, DISAGREEING):
        for unit in np.flatnonzero(recent[:, verdict] > half).tolist():
            found.setdefault(unit, []).append(warning)
    for unit, sensor in np.argwhere(records[..., LAST_AGE] - records[..., CHANGED_AT] > still).tolist():
        ages = observations.ages[unit] - observations.lags[unit, : observations.filled[unit]]
        record = records[unit, sensor]
        # A slow tag is in only a share of the rows, and repeats a value over that much more usage.
        share = record[RECENT_WEIGHT] / max(records[unit, :, RECENT_WEIGHT].max(), 1e-300)
        if 0.05 < share < _MOSTLY and share * (record[LAST_AGE] - record[CHANGED_AT]) <= still[sensor]:
            continue
        held = (ages > record[CHANGED_AT]) & (ages <= record[LAST_AGE] * (1 + 1e-9))
        if (
            observations.rows[unit, : len(held)][held].sum() < _LEAST_REPEATS
            or np.ptp(ages[held]) < still[sensor] / 2
        ):
            continue
        found.setdefault(unit, []).append(f"{space.sensors[sensor]} seems stuck")
        if (
            record[RECENT_WEIGHT] > _MOSTLY * records[unit, :, RECENT_WEIGHT].max()
        ):  # or it was set aside already
            _unstick(space, observations, unit, sensor, held, record[RECENT_SUM] / record[RECENT_WEIGHT])
    return found


def _unstick(
    space: HealthSpace, observations: Observations, unit: int, sensor: int, held: Bools, score: float
) -> None:
    """Put what the other sensors imply in place of the stuck score; if they can't tell, drop those bins."""
    axis, loading = space.axes[:, sensor], space.loadings[sensor]
    leverage = float(axis @ loading)
    if leverage > _MOST_LEVERAGE:
        _keep(observations, unit, ~held)
    else:
        means = observations.means[unit, : len(held)]
        means[held] += np.outer(means[held] @ loading - score, axis) / (1 - leverage)


def _keep(observations: Observations, unit: int, kept: Bools) -> None:
    observations.filled[unit] = kept.sum()
    for field in observations.rows, observations.lags, observations.means, observations.variances:
        field[unit, : kept.sum()] = field[unit, : len(kept)][kept]
