"""The kernel that holds rows against a baseline, one after another, and opens and closes episodes.

Each channel is a statistic with a limit of its own, and a row's score is the greatest ratio of the two. The
fast channels are Hotelling's T² of the innovations, averaged over more and more rows. Then come an average
of the first, for noise that has grown, and for each sensor a slow average of what the others don't explain.
"""

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints
from wearcast.monitoring.normal.duty import RESUMED, STEADY, STOPPED

# A state is these numbers, and then a row of each of the vectors below, with a place for each sensor.
SCORE, OPEN, SINCE, OPENED, LAST_OVER, ROWS, WATCHED, STOPS, SKIPPED, CLOSED = range(10)
_COUNTER, _QUIET, _PRIMED, _NOISE, _OVER, SHIFTS, HEAD = range(10, 17)
BLAME, DEPARTURE, PEAK, ON_GRID, _LAST_VALUE, _PREVIOUS, _MISSED, _DRIFT, _AVERAGES = range(9)
SPANS = (1.0, 4.0, 16.0, 64.0)
VECTORS = _AVERAGES + len(SPANS)
COARSER = 6
"""A sensor that has changed this often and kept to a coarser grid than its history's is being rounded."""
FOR_A_STOP, FOR_CONDITIONS, FOR_VALUES = 1, 2, 3
"""Why the last row was ``SKIPPED``."""

_NOISE_SPAN = 8.0
_DRIFT_CLIP = 6.0
_NEW_SEASON = 0.15  # standard deviations past the history's, at which the drift limits have doubled
_CAP = 1.5  # times its limit, so that a channel comes back soon after the fault has gone
_QUIET_SCORE = 0.6  # so that a fault which hovers at the limit is one episode
_FURTHEST = 1e9  # standard deviations


@kernel
def score_rows(
    state: Floats,
    season: Floats,
    positions: Floats,
    values: Floats,
    terms: Floats,
    kinds: Ints,
    coefficients: Floats,
    leverage: Floats,
    dynamics: Floats,
    precisions: Floats,
    by_sensor: Floats,
    seasons: Floats,
    limits: Floats,
    settings: Floats,
    scores: Floats,
    alerting: Bools,
    statistics: Floats,
) -> int:
    """Returns how many rows it took, which is all of them unless an episode has just closed.

    ``precisions`` are those of the fast channels and then that of the residuals. ``by_sensor`` has each one's
    scale, its coarser grid, and its residuals' variance over its innovations'. ``season`` is a slow average
    of the conditions, and ``seasons`` its least and greatest in the history. ``statistics`` is filled in
    if it has rows.
    """
    width, fast = values.shape[1], len(precisions) - 1
    most_leverage, drift_span, to_open, to_close = settings[0], settings[1], settings[2], settings[3]
    own = state[HEAD:].reshape(VECTORS, width)
    residual, innovation, expected = np.empty(width), np.empty(width), np.empty(width)
    pulls, found = np.zeros((fast + 1, width)), np.zeros(len(limits))
    absent, system = np.empty(width, np.int64), np.empty((width, width + 1))
    spare, state[CLOSED] = np.empty(terms.shape[1]), 0
    for row in range(len(positions)):
        scores[row], alerting[row] = np.nan, state[OPEN] > 0 and state[_COUNTER] > 0
        state[ROWS] += 1
        if kinds[row] > RESUMED or _leverage(leverage, terms, row, spare) > most_leverage:
            state[_PRIMED], state[SKIPPED] = 0, FOR_A_STOP if kinds[row] == STOPPED else FOR_CONDITIONS
            state[STOPS] += kinds[row] == STOPPED
            continue
        for j in range(width):
            expected[j] = 0
        for k in range(terms.shape[1]):
            term = terms[row, k]
            for j in range(width):
                expected[j] += term * coefficients[k, j]
        missing = 0
        for j in range(width):
            value = values[row, j]
            if by_sensor[1, j] > 0 and np.isfinite(value) and value != own[_LAST_VALUE, j]:
                steps = value / by_sensor[1, j]
                own[ON_GRID, j] = own[ON_GRID, j] + 1 if abs(steps - np.rint(steps)) < 1e-6 else 0
                own[_LAST_VALUE, j] = value
            if np.isfinite(value) and own[ON_GRID, j] < COARSER:
                residual[j] = min(max((value - expected[j]) / by_sensor[0, j], -_FURTHEST), _FURTHEST)
            else:
                absent[missing], missing = j, missing + 1
        if missing == width:
            state[_PRIMED], state[SKIPPED] = 0, FOR_VALUES
            continue
        state[WATCHED], state[SKIPPED] = state[WATCHED] + 1, 0
        follows = kinds[row] == STEADY and state[_PRIMED] > 0
        if follows:
            for j in range(width):
                expected[j] = dynamics[width, j]
            for k in range(width):
                before = own[_PREVIOUS, k]
                for j in range(width):
                    expected[j] += before * dynamics[k, j]
            for j in range(width):
                innovation[j] = residual[j] - expected[j]
                if own[_MISSED, j]:  # its forecast has grown vaguer with each row that it missed
                    innovation[j] /= np.sqrt(min(1 + own[_MISSED, j], by_sensor[2, j]))
        if missing:
            _impute(precisions[fast], residual, absent[:missing], system)
            if follows:
                _impute(precisions[0], innovation, absent[:missing], system)
        for j in range(width):
            own[_PREVIOUS, j] = residual[j]
        place = 0
        for j in range(width):
            if place < missing and absent[place] == j:
                place, own[_MISSED, j] = place + 1, own[_MISSED, j] + 1 if follows else np.inf
                if follows:
                    own[_PREVIOUS, j] = expected[j] + innovation[j]
            else:
                own[_MISSED, j] = 0
        state[_PRIMED] = 1

        for channel in range(len(found)):
            found[channel] = 0
        if follows:
            _fast_channels(state, own, innovation, precisions, limits, pulls, found)
        _pull(precisions, fast, residual, pulls)
        doubt = 1.0
        for i in range(len(season)):
            season[i] += (terms[row, 1 + i] - season[i]) / drift_span
            doubt += (max(seasons[0, i] - season[i], season[i] - seasons[1, i], 0) / _NEW_SEASON) ** 2
        for j in range(width):
            limit = limits[fast + 1 + j] * doubt
            unexplained = pulls[fast, j] / np.sqrt(precisions[fast, j, j])
            clip = max(_DRIFT_CLIP, np.sqrt(_CAP * limit)) if limit < np.inf else _DRIFT_CLIP
            drift = own[_DRIFT, j] + (min(max(unexplained, -clip), clip) - own[_DRIFT, j]) / drift_span
            found[fast + 1 + j] = drift * drift / doubt
            own[_DRIFT, j] = (
                drift if drift * drift <= _CAP * limit else np.sign(drift) * np.sqrt(_CAP * limit)
            )
        worst, score = 0, 0.0
        for channel in range(len(found)):
            if found[channel] > score * limits[channel]:
                worst, score = channel, found[channel] / limits[channel]
            if len(statistics):
                statistics[row, channel] = found[channel] if follows or channel > fast else np.nan
        scores[row] = state[SCORE] = score

        if score > 1:
            if not (state[OPEN] or state[_COUNTER]):
                state[SINCE], state[_OVER], state[SHIFTS] = positions[row], 0, 0
                for j in range(width):
                    own[BLAME, j] = 0
            _blame(state, own, residual, precisions, pulls, found, limits, worst, drift_span)
            state[_COUNTER], state[_QUIET] = min(state[_COUNTER] + 1, to_open), 0
            state[LAST_OVER] = positions[row]
            if state[_COUNTER] >= to_open and not state[OPEN]:
                state[OPEN], state[OPENED] = 1, positions[row]
        elif follows:
            state[_COUNTER], state[_QUIET] = (
                max(state[_COUNTER] - max(1, to_open * state[OPEN] / 4), 0),
                state[_QUIET] + (score < _QUIET_SCORE),
            )
            if state[OPEN] and state[_QUIET] >= to_close:
                state[OPEN], state[_COUNTER], state[CLOSED] = 0, 0, 1
        alerting[row] = state[OPEN] > 0 and state[_COUNTER] > 0
        if state[CLOSED]:
            return row + 1
    return len(positions)


@kernel
def _leverage(factor: Floats, terms: Floats, row: int, spare: Floats) -> float:
    """The squared length of a row of terms times a triangular factor."""
    count = len(spare)
    for j in range(count):
        spare[j] = 0
    for k in range(count):
        term = terms[row, k]
        for j in range(k + 1):
            spare[j] += term * factor[k, j]
    total = 0.0
    for j in range(count):
        total += spare[j] * spare[j]
    return total


@kernel
def _pull(precisions: Floats, channel: int, vector: Floats, pulls: Floats) -> float:
    """Sets that row of ``pulls`` to Σ⁻¹v, and returns vᵀΣ⁻¹v."""
    width = len(vector)
    for j in range(width):
        pulls[channel, j] = 0
    for k in range(width):
        entry = vector[k]
        for j in range(width):
            pulls[channel, j] += entry * precisions[channel, k, j]
    total = 0.0
    for j in range(width):
        total += vector[j] * pulls[channel, j]
    return total


@kernel
def _fast_channels(
    state: Floats,
    own: Floats,
    innovation: Floats,
    precisions: Floats,
    limits: Floats,
    pulls: Floats,
    found: Floats,
) -> None:
    """A row is clipped before it is averaged, and slower channels pause while a faster one is over."""
    fast, width = len(precisions) - 1, len(innovation)
    found[0] = _pull(precisions, 0, innovation, pulls)
    shrink = np.sqrt(limits[0] / found[0]) if found[0] > limits[0] else 1.0
    found[fast] = state[_NOISE] + (min(found[0], limits[0]) - state[_NOISE]) / _NOISE_SPAN
    state[_NOISE], paused = min(found[fast], _CAP * limits[fast]), False
    for channel in range(1, fast):
        average = own[_AVERAGES + channel]
        if not paused:
            for j in range(width):
                average[j] += (shrink * innovation[j] - average[j]) / SPANS[channel]
        found[channel] = _pull(precisions, channel, average, pulls)
        paused = paused or found[channel] > limits[channel]
        if found[channel] > _CAP * limits[channel]:
            back = np.sqrt(_CAP * limits[channel] / found[channel])
            for j in range(width):
                average[j] *= back


@kernel
def _blame(
    state: Floats,
    own: Floats,
    residual: Floats,
    precisions: Floats,
    pulls: Floats,
    found: Floats,
    limits: Floats,
    worst: int,
    drift_span: float,
) -> None:
    """Credit each sensor with how much of the worst channel a fault in it alone would explain."""
    fast, width = len(precisions) - 1, len(residual)
    state[_OVER] += 1
    channel = fast if worst > fast else worst % fast
    latest = peak = 0.0
    most, span = 1e-300, max(drift_span / 4, _NOISE_SPAN) if worst > fast else _NOISE_SPAN
    state[SHIFTS] += 1 if channel else -1  # the averages see a level that has moved, and the others noise
    for j in range(width):
        own[DEPARTURE, j] += (residual[j] - own[DEPARTURE, j]) / min(state[_OVER], span)
        latest, peak = latest + own[DEPARTURE, j] ** 2, peak + own[PEAK, j] ** 2
        most = max(most, pulls[channel, j] ** 2 / precisions[channel, j, j])
    for j in range(width):
        if worst <= fast or found[fast + 1 + j] > limits[fast + 1 + j]:
            own[BLAME, j] += (pulls[channel, j] ** 2 / precisions[channel, j, j] / most) ** 2
    if state[_OVER] <= span / 2 or latest > peak:
        for j in range(width):
            own[PEAK, j] = own[DEPARTURE, j]
    if worst > fast:
        own[BLAME, worst - fast - 1] += 0.5


@kernel
def _impute(precision: Floats, vector: Floats, absent: Ints, system: Floats) -> None:
    """Give the absent places their mean given the others, by Gauss–Jordan elimination."""
    count = len(absent)
    for a in range(count):
        vector[absent[a]] = 0
    for a in range(count):
        system[a, count] = 0
        for j in range(len(vector)):
            system[a, count] -= precision[absent[a], j] * vector[j]
        for b in range(count):
            system[a, b] = precision[absent[a], absent[b]]
    for a in range(count):
        for b in range(count):
            if b != a:
                ratio = system[b, a] / system[a, a]
                for j in range(a, count + 1):
                    system[b, j] -= ratio * system[a, j]
    for a in range(count):
        vector[absent[a]] = system[a, count] / system[a, a]


@kernel
def impute_rows(precision: Floats, rows: Floats) -> None:
    """In place, give each NaN its mean given the rest of its row."""
    width = rows.shape[1]
    absent, system = np.empty(width, np.int64), np.empty((width, width + 1))
    for row in range(len(rows)):
        missing = 0
        for j in range(width):
            if np.isnan(rows[row, j]):
                absent[missing], missing = j, missing + 1
        if missing:
            _impute(precision, rows[row], absent[:missing], system)


@kernel
def averaged(rows: Floats, span: float) -> Floats:
    """Exponential averages down the columns, from zero."""
    found, level = np.empty_like(rows), np.zeros(rows.shape[1])
    for row in range(len(rows)):
        for j in range(len(level)):
            level[j] += (rows[row, j] - level[j]) / span
            found[row, j] = level[j]
    return found
