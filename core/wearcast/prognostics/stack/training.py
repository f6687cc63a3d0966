"""Training the stack: validation settles each member's weight, and whether the hazard model is used."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from wearcast._types import Floats, Ints, Progress, Singles
from wearcast.prognostics.evaluation.scores import Brier, log_scores, outcomes, validation
from wearcast.prognostics.hazard.features import OF_AGE, OF_SENSOR, Features
from wearcast.prognostics.hazard.model import Hazard, fit_hazard
from wearcast.prognostics.hazard.moments import FOLDS, Moments, even_moments, telling_moments, tracks_at
from wearcast.prognostics.hazard.selection import fit_features
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.lifetimes import AgeModel, Lifetimes
from wearcast.prognostics.remaining_life import LEVELS, failure_curves
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.similarity.calibration import Calibration, calibrate
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.similarity.training import age_model, scarcity, train_bayes
from wearcast.prognostics.stack.members import fit_neighbours, fit_regression
from wearcast.prognostics.stack.model import MEMBERS, Rehearsal, StackModel

_EVEN_MOMENTS, _TELLING_MOMENTS = 5000, 9000
_MOST_LIVES = 2500
_LEAST_FOR_HAZARD = 8  # failures
_LEAST_REVIEWS = 25  # of a life, for a plan to be tried on it
_PRIOR_UNITS = 10
_MANY, _WEAR_SHOWS = 40, 0.75  # failures; and a share of the score without the sensors
_AFFORDABLE = 1.03  # times the best score: what drawing the weights towards equal ones may cost
_STEPS = 5  # in which weight is shared out
_CLEARLY = 2.0  # standard errors
_NO_BETTER = "nothing did better than age on held-out units"


def train_stack(history: History, progress: Progress) -> StackModel | BayesModel | AgeModel:
    """With too few failures to validate a blend, the result is similarity's own."""
    whole, lifetimes = history, Lifetimes.of(history.units)
    units = [unit for unit in history.units if len(unit.usage) and unit.life > unit.usage[0]]
    units = units[:: -(-len(units) // _MOST_LIVES) or 1]
    failures = [unit for unit in units if unit.failed]
    if len(failures) < FOLDS:
        return _similarity_alone(history, progress)
    progress("Reading features", 0, 1)
    history = History(history.sensors, tuple(units))
    scale = float(np.median([unit.life - unit.usage[0] for unit in failures]))
    features = fit_features(history, scale)
    if not (features.sensors or features.alarms or features.attributes):
        return _similarity_alone(whole, progress)
    moments, own = even_moments(units, scale, _EVEN_MOMENTS), history.with_sensors(features.sensors).units
    rows, by_age = _rows(features, own, moments), _age_quantiles(lifetimes, units, moments)
    after = lifetimes.quantiles(np.array([unit.life for unit in units]))[:, len(LEVELS) // 2]
    likely = moments.left + ~moments.failed * after[moments.owners]

    progress("Growing trees", 0, 2)
    neighbours = fit_neighbours(rows, moments, likely, lifetimes.typical)
    regression, regressed = fit_regression(rows, moments, likely, scale)
    nearby = neighbours.quantiles(rows, moments.folds)
    score = Brier(moments.left, moments.failed, moments.shares, scale)
    # Similarity takes longest to train. With many failures, the others tell whether it has wear to find.
    if not (hopeful := len(failures) < _MANY):
        sensorless = np.delete(rows, slice(OF_AGE, OF_AGE + OF_SENSOR * len(features.sensors)), axis=1)
        without = min(score(by_age), score(fit_regression(sensorless, moments, likely, scale)[1]))
        hopeful = score((nearby + regressed) / 2) < _WEAR_SHOWS * without
    first = train_bayes(whole, None, progress) if hopeful else None
    reasons = first.report.ignored if first and first.report else {}
    similarity = first if isinstance(first, BayesModel) else None
    matched = _matched(similarity, history, moments, by_age) if similarity else by_age
    members = np.array([matched, nearby, regressed, by_age])
    weights = _weigh(members, score, similarity is not None, len(failures))
    if not weights[0]:
        similarity = None
    blend = np.tensordot(weights, members, 1)
    held_out = np.empty_like(blend)
    for fold in range(FOLDS):
        held = moments.folds == fold
        held_out[held] = _calibration(scale, blend, moments, np.flatnonzero(~held))(blend[held])

    progress("Growing trees", 1, 2)
    hazard, sudden_skill = None, None
    if len(failures) >= _LEAST_FOR_HAZARD:
        telling = telling_moments(units, scale, _TELLING_MOMENTS)
        hazard = fit_hazard(_rows(features, own, telling), telling, scale)
        reshaped = hazard.reshape(held_out, hazard.chances(rows, moments.folds))
        ours, plain, aged = (_soon(hazard, quantiles, moments) for quantiles in (reshaped, held_out, by_age))
        if _clearly_lower(ours, plain, moments.owners, 1.0) and score(reshaped) < 1.01 * score(held_out):
            held_out, sudden_skill = reshaped, float(1 - ours.sum() / aged.sum())
            sudden = _clearly_lower(ours, aged, moments.owners, _CLEARLY)
        else:
            hazard = None
    # Among so many features chance alone finds a little, so without a sign of wear the gain must be clear.
    margin = 0.0 if isinstance(first, BayesModel) else _CLEARLY
    gains = _clearly_lower(score.by_row(held_out), score.by_row(by_age), moments.owners, margin)
    if not gains and not (hazard and sudden and score(held_out) <= score(by_age)):
        return first if isinstance(first, AgeModel) else _by_age(lifetimes, history)

    used = {*features.sensors, *(similarity.sensors if similarity else ())}
    sensors, failed = tuple(name for name in history.sensors if name in used), moments.failed
    skill = 1 - score(held_out) / score(by_age)
    weak = skill < 0.1 and (sudden_skill or 0) < 0.1
    report = TrainingReport(
        failed=int(lifetimes.failed.sum()),
        censored=int((~lifetimes.failed).sum()),
        regimes=len(features.centres),
        sensors=sensors,
        ignored={
            n: reasons.get(n, "says nothing more of the life left") for n in history.sensors if n not in used
        },
        chosen=similarity.report.chosen if similarity else {},
        validated=validation(held_out[failed], moments.left[failed]),
        age_only=validation(by_age[failed], moments.left[failed]),
        warnings=scarcity(len(failures)) + ("the sensors don't clearly beat age alone",) * weak,
        weights=dict(zip(MEMBERS, weights.tolist(), strict=True)),
        alarms=features.alarms,
        attributes=tuple(dict.fromkeys(name for name, _ in features.attributes)),
        skill=skill,
        sudden_skill=sudden_skill,
    )
    calibration = _calibration(scale, blend, moments, np.arange(len(blend)))
    parts = features, similarity, neighbours, regression, lifetimes
    # Moments that are spread evenly miss the brief signs that a hazard model has proved itself on.
    rehearsal = None if hazard and sudden else _rehearsal(units, moments, held_out)
    return StackModel(sensors, *parts, weights, calibration, hazard, report, rehearsal)


def _rehearsal(units: Sequence[Unit], moments: Moments, held_out: Floats) -> Rehearsal | None:
    if len(units) * _LEAST_REVIEWS > _EVEN_MOMENTS:
        return None
    owners, starts = np.unique(moments.owners, return_index=True)
    ends, quantiles = np.array([unit.life for unit in units])[owners], np.sort(held_out, axis=1)
    return Rehearsal(
        starts, ends, moments.failed[starts], np.concatenate(moments.ages), quantiles.astype(np.float32)
    )


def _similarity_alone(history: History, progress: Progress) -> BayesModel | AgeModel:
    model = train_bayes(history, None, progress)
    worse = model.report and model.report.validated.crps > model.report.age_only.crps
    return _by_age(model.lifetimes, history) if worse else model


def _by_age(lifetimes: Lifetimes, history: History) -> AgeModel:
    return age_model(lifetimes, dict.fromkeys(history.sensors, "no better than age"), _NO_BETTER)


def _rows(features: Features, units: Sequence[Unit], moments: Moments) -> Singles:
    return features.read(tracks_at(features, units, moments.ages), np.concatenate(moments.ages))


def _age_quantiles(lifetimes: Lifetimes, units: Sequence[Unit], moments: Moments) -> Floats:
    ages, quantiles = np.concatenate(moments.ages), np.empty((len(moments.left), len(LEVELS)))
    for fold in range(FOLDS):
        held = moments.folds == fold
        others = lifetimes.held_out([units[owner].name for owner in np.unique(moments.owners[held])])
        quantiles[held] = others.quantiles(ages[held])
    return quantiles


def _matched(model: BayesModel, history: History, moments: Moments, by_age: Floats) -> Floats:
    """Similarity's answers, each unit being barred from its own curve."""
    matcher, units = model.matcher, history.with_sensors(model.sensors).units
    places = {curve.name: place for place, curve in enumerate(matcher.curves)}
    barred = np.array([places.get(unit.name, -1) for unit in units], np.int64)[moments.owners]
    observations = matcher.observations(tracks_at(model, units, moments.ages), np.concatenate(moments.ages))
    quantiles = model.calibration(matcher.match(observations, barred).quantiles)
    return np.where(observations.filled[:, None] > 0, quantiles, by_age)


def _weigh(members: Floats, score: Brier, with_similarity: bool, failures: int) -> Floats:
    """The best weights on a grid, drawn towards equal ones as their error grows: with 1 / √failures."""
    grid = [
        np.array(steps) / _STEPS for steps in product(range(_STEPS + 1), repeat=4) if sum(steps) == _STEPS
    ]
    best = min(
        (weights for weights in grid if with_similarity or not weights[0]),
        key=lambda weights: score(np.tensordot(weights, members, 1)),
    )
    lowest = score(np.tensordot(best, members, 1))
    helps = with_similarity and (best[0] > 0 or score(members[0]) < 0.9 * score(members[3]))
    equal = np.array([helps, 1, 1, 0]) / (2 + helps)
    drawn: Floats = best + (equal - best) / (1 + np.sqrt(failures / _PRIOR_UNITS))
    # Many failures can show that a member is poor, as spikes in the data can make the regression.
    while failures >= _MANY and score(np.tensordot(drawn, members, 1)) > _AFFORDABLE * lowest + 1e-12:
        drawn = (drawn + best) / 2
    return drawn if score(np.tensordot(drawn, members, 1)) < score(members[3]) else best


def _calibration(scale: float, blend: Floats, moments: Moments, rows: Ints) -> Calibration:
    truth = moments.left[rows], moments.failed[rows], moments.owners[rows]
    return calibrate(scale, blend[rows], *truth, blended=True)


def _soon(hazard: Hazard, quantiles: Floats, moments: Moments) -> Floats:
    """Each row's part in the log score of failing within the hazard model's horizons."""
    happened, weights = outcomes(moments.left, moments.failed, hazard.horizons, moments.spans)
    return log_scores(failure_curves(quantiles, hazard.horizons), happened, weights)


def _clearly_lower(ours: Floats, theirs: Floats, owners: Ints, errors: float) -> bool:
    """By that many standard errors. The rows of one unit count as one observation."""
    gains = np.bincount(owners, theirs - ours)
    return bool(gains.mean() > errors * gains.std() / np.sqrt(len(gains)))
