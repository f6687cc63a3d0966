"""Learning a baseline from a history with no labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._types import Bools, Floats, Ints
from wearcast.io.limits import LARGEST_VALUE
from wearcast.monitoring.normal import screening
from wearcast.monitoring.normal.baseline import Baseline, is_stopped
from wearcast.monitoring.normal.duty import RESUMED, STEADY, Duty
from wearcast.monitoring.normal.roles import MOST_CONDITIONS, guess_conditions, guess_drives
from wearcast.monitoring.normal.scoring import SPANS, averaged, impute_rows
from wearcast.monitoring.usage import YEAR_HOURS

MOST_SENSORS = 100
"""In one baseline, whose work grows with their square. Past that, those with the most values are watched."""
FEWEST_ROWS = 50

_FOLDS = 5
_LAGS, _ROWS_FOR_LAGS = (4.0, 16.0), 1000
_ROWS_FOR_DRIFT = 2000
_MARGIN = 3.0  # times the way from the held-out median to the 99th percentile
_STOPPED_SHARE = 0.02  # of the drive's high level
_FAILURE_LEAD_HOURS = 30 * 24.0
_MATURE_ROWS = 20_000  # where there are no times to tell a year by
_LONGEST_SETTLING = 12  # rows
_WANDERING = 0.35  # the share of a sensor's variance that lies between the folds
_LEVEL, _WANDERING_LEVEL = 8.0, 30.0  # standard deviations: the least drift limits of a short history
_MOST_HOURS_TO_OPEN, _MOST_HOURS_TO_CLOSE = 2.0, 72.0


@shown
@dataclass(frozen=True)
class Run:
    """One machine's readings, in order.

    Parameters
    ----------
    positions : ndarray, shape (rows,)
        Each row's time in hours if ``timed``, and otherwise its usage.
    values : ndarray, shape (rows, sensors)
        The readings, with NaN for a missing one.
    timed : bool
        Whether the positions are times.
    failures : tuple of float
        The positions of failures. The rows that lead up to one are not learned from.
    repairs : tuple of float
        The positions of repairs, after which the sensors may have found another level.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.monitoring import Run
    >>> run = Run(np.arange(100.0), np.zeros((100, 3)), timed=True, repairs=(40.0,))
    >>> len(run.between(20, 50))
    30
    """

    positions: Floats
    values: Floats
    timed: bool = False
    failures: tuple[float, ...] = ()
    repairs: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.positions)

    def between(self, start: int, stop: int) -> "Run":
        """Take some of the rows.

        Parameters
        ----------
        start : int
            The place of the first row to keep.
        stop : int
            The place after the last.

        Returns
        -------
        Run
            Those rows, with all the failures and repairs.
        """
        return replace(self, positions=self.positions[start:stop], values=self.values[start:stop])


class _Rows(NamedTuple):
    """A history as the fit takes it. Only the ``used`` rows count, and some of them ``follow`` a used one."""

    positions: Floats
    values: Floats
    terms: Floats
    used: Bools
    follow: Bools


def learn_baseline(
    sensors: Sequence[str],
    runs: Sequence[Run],
    conditions: Sequence[str] | None = None,
    *,
    drive: str | None = None,
    margin: float = 1.0,
    like: Floats | None = None,
    trusted: int | None = None,
) -> Baseline:
    """Learn what is normal for one machine, or for machines of one kind, from readings with no labels.

    For tables of readings, `monitor` does this and the scoring in one call.

    Parameters
    ----------
    sensors : sequence of str
        The names of the columns of each run's ``values``.
    runs : sequence of Run
        The history of each machine.
    conditions : sequence of str
        Up to 8 sensors that tell what the machine is asked to do. By default they are guessed from the names.
    drive : str
        A sensor that falls to zero when the machine stops. By default it is guessed.
    margin : float
        Multiplies the limits. A larger one gives fewer and later alerts.
    like : ndarray, shape (rows, sensors)
        Some of the rows that will be scored. The history is rounded as coarsely as they are.
    trusted : int
        The number of first rows that are known to be healthy. A steady departure from them is taken for a
        slow fault, and is not learned.

    Returns
    -------
    Baseline
        The normal behaviour.

    Raises
    ------
    InputError
        If there are fewer than 50 usable rows, no sensor varies, or a name is unknown.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.datasets import simulated_machine
    >>> from wearcast.monitoring import Run, learn_baseline
    >>> rows = simulated_machine(days=20).drop(columns="time")
    >>> baseline = learn_baseline(list(rows), [Run(np.arange(480.0), rows.to_numpy(), timed=True)])
    >>> baseline.watched, baseline.conditions
    (('temperature', 'vibration', 'current'), ('load',))
    """
    values = np.concatenate([np.empty((0, len(sensors))), *(run.values for run in runs)])
    values[~(np.abs(values) < LARGEST_VALUE)] = np.nan
    if like is not None:
        values = screening.rounded_like(values, like)
    _require_rows(len(values), FEWEST_ROWS)
    given = _named(guess_conditions(sensors) if conditions is None else conditions, sensors)
    drive, below = _drive(sensors, values, given, drive and _named([drive], sensors)[0])
    stopped = is_stopped(values, sensors, drive, below)
    _require_rows(int((~stopped).sum()), FEWEST_ROWS, " of the machine running")
    running = np.ascontiguousarray(values[~stopped].T)
    watched, given, left_out = _roles(sensors, running, given)
    columns = list(dict.fromkeys([*watched, *given, *filter(None, [drive])]))
    places = [sensors.index(name) for name in columns]
    values, width = values[:, places], len(watched)
    duty = _duty(runs, running[places[:width]], running[places[width : width + len(given)]])
    rows, eras = _design(runs, values, stopped, duty, width)
    _require_rows(
        int(rows.follow.sum()), max(FEWEST_ROWS - 10, 2 * (width + duty.width)), " that can be used"
    )
    grids = np.array([screening.grid_of(column) for column in running[places[:width]]])
    rows = _screened(rows, width, eras, trusted)
    hours = max((float(np.ptp(run.positions)) for run in runs if run.timed and len(run)), default=0.0)
    count = int(rows.used.sum())
    maturity = min(hours / YEAR_HOURS if hours else count / _MATURE_ROWS, 1.0)
    maturity = min(maturity, 4 * float((eras[rows.used] == eras[rows.used].min()).mean()))
    names = tuple(watched), tuple(given), drive, below, left_out
    fit = _Fit(rows, grids, len(given), duty.step if hours else 0)
    baseline = Baseline(*names, count, maturity < 0.9, duty, **fit.parts(slice(0, 0)))
    return _with_limits(baseline, fit, margin, maturity)


def _require_rows(count: int, needed: int, which: str = "") -> None:
    if count < needed:
        raise InputError(
            f"too little history to learn from: {count} rows{which}, and it takes at least {needed}"
        )


def _named(wanted: Sequence[str], sensors: Sequence[str]) -> list[str]:
    spelled = {name.casefold(): name for name in sensors} | {name: name for name in sensors}
    for name in wanted:
        if name not in spelled and name.casefold() not in spelled:
            raise InputError(f"no sensor is named {name!r}; there are {', '.join(sensors[:30])}")
    if len(wanted) > MOST_CONDITIONS:
        raise InputError(f"a baseline takes at most {MOST_CONDITIONS} conditions, not {len(wanted)}")
    return list(dict.fromkeys(spelled.get(name) or spelled[name.casefold()] for name in wanted))


def _drive(
    sensors: Sequence[str], values: Floats, conditions: Sequence[str], stated: str | None
) -> tuple[str | None, float]:
    """The sensor that tells a stop, and the level below which it does."""
    others = guess_drives(sensors)
    # One of several motors may rest while the machine runs on.
    for name in [stated] if stated else guess_drives(conditions) or others * (len(others) <= 2):
        known = values[:, sensors.index(name)]
        if len(known := known[np.isfinite(known)]):
            low, high = np.quantile(known, [0.05, 0.99])
            if stated or (high > 0 and low > -0.1 * high):
                return name, _STOPPED_SHARE * float(max(high, -low))
    return None, 0.0


def _roles(
    sensors: Sequence[str], columns: Floats, conditions: Sequence[str]
) -> tuple[list[str], list[str], dict[str, str]]:
    """The sensors to watch, the conditions that say something, and why the rest are left out."""
    reasons = (screening.unusable(column, FEWEST_ROWS // 2) for column in columns)
    left_out = {name: why for name, why in zip(sensors, reasons, strict=True) if why}
    given = [name for name in conditions if left_out.get(name, "a counter") == "a counter"]
    left_out = {name: why for name, why in left_out.items() if name not in given}
    counts = dict(zip(sensors, np.isfinite(columns).sum(axis=1).tolist(), strict=True))
    usable = [name for name in sensors if name not in left_out and name not in given]
    surplus = sorted(usable, key=lambda name: -counts[name])[MOST_SENSORS:]
    left_out |= dict.fromkeys(surplus, f"past the limit of {MOST_SENSORS} sensors")
    if not usable:
        found = "; ".join(f"{name}: {left_out.get(name, 'a condition')}" for name in sensors[:10])
        raise InputError(f"no sensor varies in a way that can be watched ({found or 'there is none'})")
    return [name for name in usable if name not in left_out], given, left_out


def _persistence(column: Floats) -> float:
    """The correlation of one value with the next."""
    known = column[np.isfinite(column)]
    return float(1 - np.diff(known).var() / (2 * known.var()))


def _duty(runs: Sequence[Run], watched: Floats, conditions: Floats) -> Duty:
    steps = np.concatenate([np.diff(run.positions) for run in runs])
    count, terms = watched.shape[1], len(conditions) * (len(conditions) + 3) // 2
    lagged = terms and count >= max(_ROWS_FOR_LAGS, 30 * terms)
    slowest = max(map(_persistence, watched))
    return Duty(
        np.nanmean(conditions, axis=1),
        np.nanstd(conditions, axis=1),
        np.array([_persistence(column) > 0.9 for column in conditions], np.bool_),
        count >= 10 * terms,
        np.array(_LAGS if lagged else ()),
        float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0,
        int(np.clip(2 / max(1 - slowest, 1e-3), 3, _LONGEST_SETTLING)),
    )


def _design(
    runs: Sequence[Run], values: Floats, stopped: Bools, duty: Duty, width: int
) -> tuple[_Rows, Ints]:
    """Also for each row, how many of its machine's repairs were yet to come."""
    parts, eras, failing = [], [], []
    for run, (start, stop) in zip(runs, pairwise(np.cumsum([0, *map(len, runs)])), strict=True):
        conditions = values[start:stop, width : width + len(duty.centre)]
        parts.append(
            duty.terms(duty.new_state(), run.positions.astype(float), conditions, stopped[start:stop])
        )
        repairs = sorted(run.repairs) if len(runs) == 1 else []
        eras.append(len(repairs) - np.searchsorted(repairs, run.positions))
        lead = _FAILURE_LEAD_HOURS if run.timed else math.inf
        failing.append(screening.before_failures(run.positions, run.failures, run.repairs, lead))
    terms, kinds = (np.concatenate(each) for each in zip(*parts, strict=True))
    used = (kinds <= RESUMED) & ~np.concatenate(failing) & np.isfinite(values[:, :width]).any(axis=1)
    positions = np.concatenate([run.positions for run in runs])
    return _Rows(positions, values, terms, used, _following(used, kinds == STEADY)), np.concatenate(eras)


def _following(used: Bools, steady: Bools) -> Bools:
    follow: Bools = used & steady & np.concatenate([[False], used[:-1]])
    return follow


def _ridge(gram: Floats) -> Floats:
    """The constant isn't shrunk."""
    return gram + np.diag([1e-9, *[1e-3] * (len(gram) - 1)])


def _regress(terms: Floats, values: Floats) -> Floats:
    """Each column's coefficients, from the rows that have it."""
    known, gram = np.isfinite(values), _ridge(terms.T @ terms)
    moments = terms.T @ np.where(known, values, 0)
    found = np.asarray(np.linalg.solve(gram, moments), float)
    for j in np.flatnonzero(~known.all(axis=0)):
        lacking = terms[~known[:, j]]
        own = (
            gram - lacking.T @ lacking
            if known[:, j].mean() > 0.5
            else _ridge(terms[known[:, j]].T @ terms[known[:, j]])
        )
        found[:, j] = np.linalg.solve(own, moments[:, j])
    return found


def _screened(rows: _Rows, width: int, eras: Ints, trusted: int | None) -> _Rows:
    """Without the history's own episodes and slow faults, and with every era at the level of the last."""
    used, values = rows.used.copy(), rows.values.copy()
    terms, own = rows.terms[used], values[used, :width]
    if len(earlier := np.unique(eras[used])[1:]):
        marks = (eras[used, None] == earlier).astype(float)
        own -= marks @ _regress(np.column_stack([terms, marks]), own)[terms.shape[1] :]
    residuals = own - terms @ _regress(terms, own)
    if trusted is not None:
        shapes = screening.ramps(len(own), int(used[:trusted].sum()))
        creep = screening.creep(np.nan_to_num(residuals), shapes, shapes - terms @ _regress(terms, shapes))
        if creep.any():
            own -= creep
            residuals = own - terms @ _regress(terms, own)
    values[used, :width] = own
    kept = screening.outside_episodes(residuals)
    if (np.isfinite(own[kept]).sum(axis=0) >= FEWEST_ROWS // 3).all():
        used[used] = kept
    return _Rows(rows.positions, values, rows.terms, used, _following(used, rows.follow))


def _precision(covariance: Floats) -> Floats:
    inverse = np.linalg.inv(covariance + np.diag(1e-3 * np.diag(covariance) + 1e-9))
    return (inverse + inverse.T) / 2


class _Fit:
    """Fits the model to all of the rows, or to all but a stretch that is held out."""

    def __init__(self, rows: _Rows, grids: Floats, conditions: int, hours_a_row: float) -> None:
        self._rows_an_hour = 1 / hours_a_row if hours_a_row else math.inf
        width = len(grids)
        self.rows, self.count = rows, int(rows.used.sum())
        self._places = np.flatnonzero(rows.used)
        self._terms, self._values = rows.terms[rows.used], rows.values[rows.used, :width]
        self._follow = rows.follow[rows.used]
        self._drift_span = max(self.count / 192, 4)
        seasons = averaged(np.ascontiguousarray(self._terms[:, 1 : 1 + conditions]), self._drift_span)
        self._seasons = np.quantile(seasons, [0.02, 0.98], axis=0) if conditions else np.empty((2, 0))
        self._grids, self._gram = grids, self._terms.T @ self._terms
        self._moments = self._terms.T @ self._values if np.isfinite(self._values).all() else None
        residuals = self._values - self._terms @ _regress(self._terms, self._values)
        # A sensor that the conditions explain exactly must not alarm at its last digit.
        floor = np.maximum(
            1e-4 * np.nanstd(self._values, axis=0), 1e-9 * np.nanmax(np.abs(self._values), axis=0)
        )
        self._scale = np.maximum(np.nanstd(residuals, axis=0), floor + 1e-300)
        self._least = (floor / self._scale) ** 2 + np.minimum(self._grids / self._scale, 1) ** 2 / 12
        residuals = np.nan_to_num(residuals / self._scale)
        self.wanders = screening.block_means(residuals, _FOLDS).var(axis=0) > _WANDERING * residuals.var(
            axis=0
        )

    def folds(self) -> list[tuple[slice, slice]]:
        """Each as a stretch of the used rows, and of all the rows."""
        edges = np.arange(_FOLDS + 1) * self.count // _FOLDS
        return [(slice(a, b), slice(self._places[a], self._places[b - 1] + 1)) for a, b in pairwise(edges)]

    def parts(self, held_out: slice) -> dict[str, Any]:
        """The arrays of a ``Baseline``, with no limits yet."""
        follow = self._follow.copy()
        follow[held_out.stop : held_out.stop + 1] = False
        follow, unseen = np.delete(follow, held_out), self._terms[held_out]
        gram = self._gram - unseen.T @ unseen
        if self._moments is None:
            coefficients = _regress(
                *(np.delete(each, held_out, axis=0) for each in (self._terms, self._values))
            )
        else:
            moments = self._moments - unseen.T @ self._values[held_out]
            coefficients = np.asarray(np.linalg.solve(_ridge(gram), moments), float)
        residuals = np.delete(self._values - self._terms @ coefficients, held_out, axis=0) / self._scale
        width, known = residuals.shape[1], np.isfinite(residuals)
        if not known.all():
            filled = np.nan_to_num(residuals)
            share = known.mean(axis=0).clip(1e-9)
            spread = filled.T @ filled / len(filled)
            impute_rows(_precision(spread + np.diag(np.diag(spread) * (1 / share - 1))), residuals)
        dynamics, innovations = self._dynamics(residuals, np.flatnonzero(follow), known)
        precisions = [*self._fast_precisions(innovations), self._precise(self._spread(residuals, known))]
        looseness = np.maximum(residuals.var(axis=0) / (innovations.var(axis=0) + 1e-12), 1)
        # The finest rounding, coarser than the history's, that the channels would notice.
        noticed = 0.3 * self._scale / np.sqrt(np.diag(precisions[0]))
        coarser = 10 ** np.ceil(np.log10(np.maximum(noticed, 4 * self._grids)) - 1e-9)
        to_open = max(1, round(min(self.count // 1000, _MOST_HOURS_TO_OPEN * self._rows_an_hour)))
        # Held-out rows are clipped as live ones will be, so that one wild spell doesn't set the slow limits.
        sample = innovations[:: len(innovations) // 5000 + 1]
        clip = 2 * _limit(((sample @ precisions[0]) * sample).sum(axis=1))
        return {
            "coefficients": coefficients,
            "leverage": _leverage_factor(gram),
            "dynamics": dynamics,
            "precisions": np.array(precisions),
            "by_sensor": np.array(
                [self._scale, np.where(coarser <= 1, coarser, 0), np.where(self.wanders, np.inf, looseness)]
            ),
            "seasons": self._seasons,
            "limits": np.array([clip, *[np.inf] * (len(precisions) - 1 + width)]),
            "settings": np.array(
                [
                    np.inf,
                    self._drift_span,
                    to_open,
                    max(10, min(self.count // 50, _MOST_HOURS_TO_CLOSE * self._rows_an_hour)),
                ]
            ),
        }

    def _spread(self, rows: Floats, known: Bools) -> Floats:
        """Imputed values vary less than real ones, which the diagonal makes up for."""
        covariance = rows.T @ rows / len(rows)
        if not known.all():
            seen = (rows**2 * known).sum(axis=0) / known.sum(axis=0).clip(1)
            covariance += np.diag(np.maximum(seen - np.diag(covariance), 0))
        return covariance

    def _precise(self, covariance: Floats, span: float = 1.0) -> Floats:
        return _precision(
            covariance + np.diag(np.maximum(self._least / (2 * span - 1) - np.diag(covariance), 0))
        )

    def _dynamics(self, residuals: Floats, follow: Ints, known: Bools) -> tuple[Floats, Floats]:
        """Each row from the one before. A sensor that wanders is only differenced, and predicts no other."""
        width = residuals.shape[1]
        before, after = np.column_stack([residuals[follow - 1], np.ones(len(follow))]), residuals[follow]
        steady = np.flatnonzero([*~self.wanders, True])
        gram, moments = before.T @ before, before.T @ after
        dynamics = np.zeros((width + 1, width))
        dynamics[steady] = np.linalg.solve(
            gram[np.ix_(steady, steady)] + np.eye(len(steady)), moments[steady]
        )
        dynamics[:, self.wanders] = np.eye(width + 1, width)[:, self.wanders]
        return dynamics, after - before @ dynamics

    def _fast_precisions(self, innovations: Floats) -> list[Floats]:
        count, width = innovations.shape
        single = innovations.T @ innovations / max(count, 1)
        found = [self._precise(single)]
        for span in (span for span in SPANS[1:] if 8 * span <= self.count):
            means, weight = averaged(innovations, span), width / (width + count / span)
            spread = (1 - weight) * (means.T @ means) / max(count, 1) + weight * single / (2 * span - 1)
            found.append(self._precise(spread, span))
        return found


def _leverage_factor(gram: Floats) -> Floats:
    """A row of terms times this has the row's leverage for its squared length."""
    inverse = np.linalg.inv(_ridge(gram) + 1e-9 * gram[0, 0] * np.eye(len(gram)))
    return np.ascontiguousarray(np.linalg.cholesky((inverse + inverse.T) / 2), float)


def _limit(statistics: Floats) -> float:
    if not len(known := statistics[np.isfinite(statistics)]):
        return math.inf
    middle, high = np.quantile(known, [0.5, 0.99])
    return max(float(middle + _MARGIN * (high - middle)), 1e-6)


def _with_limits(baseline: Baseline, fit: _Fit, margin: float, maturity: float) -> Baseline:
    """From how each stretch of the history scores under a model that hasn't seen it."""
    rows, fast = fit.rows, len(baseline.precisions)
    statistics = np.full((len(rows.used), len(baseline.limits)), np.nan)
    values = rows.values.copy()
    values[~rows.used, : len(baseline.watched)] = np.nan
    for held_out, stretch in fit.folds():
        blind = replace(baseline, **fit.parts(held_out))
        blind.score(rows.positions[stretch], values[stretch], statistics=statistics[stretch])
    limits = np.array([_limit(column) for column in np.ascontiguousarray(statistics.T)])
    limits[fast:] = np.maximum(limits[fast:], 1) * (2 - maturity)
    if fit.count < _ROWS_FOR_DRIFT:
        limits[fast:] = np.maximum(limits[fast:], np.where(fit.wanders, _WANDERING_LEVEL, _LEVEL) ** 2)
    leverages = ((rows.terms[rows.used] @ baseline.leverage) ** 2).sum(axis=1)
    settings = np.array([2 * np.quantile(leverages, 0.999), *baseline.settings[1:]])
    return replace(baseline, limits=margin * limits, settings=settings)
