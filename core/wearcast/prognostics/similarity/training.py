"""Training the Bayesian model: every choice is made by validation over the training units."""

from dataclasses import asdict, replace
from itertools import count

import numpy as np

from wearcast._errors import InputError
from wearcast._types import Floats, Progress
from wearcast.prognostics.evaluation.scores import validation
from wearcast.prognostics.health.fitting import fit_health_space, sensor_sets
from wearcast.prognostics.health.screening import screen_sensors, survey_sensors
from wearcast.prognostics.history import History, Unit
from wearcast.prognostics.lifetimes import LEAST_FAILURES, AgeModel, Lifetimes
from wearcast.prognostics.report import TrainingReport
from wearcast.prognostics.similarity.calibration import Calibration, calibrate
from wearcast.prognostics.similarity.hypotheses import Settings
from wearcast.prognostics.similarity.library import LEAST_ROWS
from wearcast.prognostics.similarity.matcher import LEAST_CURVES, Matcher, censored_weight, room_for
from wearcast.prognostics.similarity.model import BayesModel
from wearcast.prognostics.similarity.tuning import (
    MOST_TRIALS,
    Cuts,
    cut_shares,
    cut_units,
    loss,
    quick_will_do,
    tune,
)
from wearcast.prognostics.similarity.warnings import longest_still

_TUNING_CUTS = 600
_CALIBRATION_CUTS = 2400
_FOLDS = 5
_FEW = 10
_QUICK_TRIALS = 8


def train_bayes(history: History, index: str | None, progress: Progress) -> BayesModel | AgeModel:
    lifetimes = Lifetimes.of(history.units)
    if lifetimes.failed.sum() < LEAST_FAILURES:
        raise InputError(
            f"training needs at least {LEAST_FAILURES} units that ran to failure, and this history has "
            f"{lifetimes.failed.sum()}. With fewer, name a physical index and its limit (--index, --limit)."
        )
    history = _sample(history)
    if sum(unit.failed for unit in history.units) < LEAST_CURVES:
        return age_model(lifetimes, {}, "too few failed units have sensor readings")
    progress("Screening sensors", 0, 1)
    survey = survey_sensors(history)
    strength, ignored = screen_sensors(survey, history.sensors)
    sets = sensor_sets(survey, strength) if index is None else [np.array([history.sensors.index(index)])]
    if index in ignored and not ignored[index].startswith("a copy"):
        raise InputError(f"{index} can't be the health index: it is {ignored[index]}")
    failures = [unit for unit in history.units if unit.failed]
    scale = float(np.median([unit.life - unit.usage[0] for unit in failures]))
    rows = float(np.median([len(unit.usage) for unit in failures]))
    candidates = []
    for number, columns in enumerate(sets):
        progress("Fitting curves", number, len(sets))
        space = fit_health_space(survey, history.sensors, columns)
        units = {unit.name: unit for unit in history.with_sensors(space.sensors).units}
        matcher = Matcher(space, scale, rows, Settings(space.dimensions)).with_units(list(units.values()))
        if len(matcher.curves) >= LEAST_CURVES:
            weight = censored_weight(matcher.curves, lifetimes.failed.sum(), (~lifetimes.failed).sum())
            matcher = replace(matcher, censored_weight=float(weight))
            cuts = cut_units(matcher, units, _TUNING_CUTS)
            matcher = replace(matcher, quick=quick_will_do(matcher, cuts))
            settings, lost = tune(matcher, cuts, _QUICK_TRIALS if len(sets) > 1 else 1, lambda: None)
            candidates.append((lost, replace(matcher, settings=settings), units, cuts))
    unused = "no clear change with wear" if index is None else "not the index"
    ignored = {name: ignored.get(name, unused) for name in history.sensors}
    if not candidates:
        return age_model(lifetimes, ignored, "no sensor shows wear")
    for column in sets[0]:
        ignored[history.sensors[column]] = "validation did better without it"
    _, matcher, units, cuts = min(candidates, key=lambda candidate: candidate[0])
    matcher = _tuned(matcher, cuts, progress)
    quick = quick_will_do(matcher, cuts)
    if matcher.quick and not quick:  # the answers have grown too sharp for the search that tuned them
        matcher = _tuned(replace(matcher, quick=False), cuts, progress)
    # The censored lives are completed again, now that the matching suits this fleet.
    matcher = replace(matcher, quick=quick, curves=tuple(c for c in matcher.curves if c.failed))
    matcher = matcher.with_units([unit for unit in units.values() if not unit.failed])
    progress("Calibrating", 0, 1)
    return _calibrated(matcher, units, lifetimes, ignored)


def _tuned(matcher: Matcher, cuts: Cuts, progress: Progress) -> Matcher:
    trials = count(1)
    settings, _ = tune(matcher, cuts, MOST_TRIALS, lambda: progress("Tuning", next(trials), MOST_TRIALS))
    return replace(matcher, settings=settings)


def _sample(history: History) -> History:
    """The units that have readings; evenly spaced among them, if the library can't hold them all."""
    usable = [
        u for u in history.units if len(np.unique(u.usage[~np.isnan(u.values).all(axis=1)])) >= LEAST_ROWS
    ]
    kinds = [[unit for unit in usable if unit.failed == kind] for kind in (True, False)]
    places = (np.linspace(0, len(k) - 1, n) for k, n in zip(kinds, room_for(*map(len, kinds)), strict=True))
    units = (kind[round(place)] for kind, chosen in zip(kinds, places, strict=True) for place in chosen)
    return History(history.sensors, tuple(units))


def _calibrated(
    matcher: Matcher, units: dict[str, Unit], lifetimes: Lifetimes, ignored: dict[str, str]
) -> BayesModel:
    cuts, scale = cut_units(matcher, units, _CALIBRATION_CUTS), matcher.scale
    raw, misfit, _ = matcher.match(cuts.observations, cuts.owners)

    def calibration(part: Cuts, quantiles: Floats) -> Calibration:
        return calibrate(scale, quantiles, part.left, part.failed, part.owners)

    # The reported record is that of calibrations that never saw the unit they were used on.
    held_out, by_age = np.empty_like(raw), np.empty_like(raw)
    for fold in np.unique(cuts.owners % _FOLDS):
        rows = cuts.owners % _FOLDS == fold
        held_out[rows] = calibration(cuts.take(~rows), raw[~rows])(raw[rows])
        others = lifetimes.held_out([curve.name for curve in matcher.curves[fold::_FOLDS]])
        by_age[rows] = others.quantiles(cuts.observations.ages[rows])
    held_out, by_age, left = held_out[cuts.failed], by_age[cuts.failed], cuts.left[cuts.failed]
    warnings = scarcity(len(np.unique(cuts.owners[cuts.failed])))
    if loss(held_out, left, scale) > 0.9 * loss(by_age, left, scale):
        warnings += ("the sensors don't clearly beat age alone",)
    space = matcher.space
    report = TrainingReport(
        failed=int(lifetimes.failed.sum()),
        censored=int((~lifetimes.failed).sum()),
        regimes=len(space.centres),
        sensors=space.sensors,
        ignored={name: reason for name, reason in ignored.items() if name not in space.sensors},
        chosen={name: float(value) for name, value in asdict(matcher.settings).items()},
        validated=validation(held_out, left),
        age_only=validation(by_age, left),
        warnings=warnings,
    )
    still = longest_still(space, list(units.values()), scale)
    usual_misfit = 1.5 * float(np.quantile(misfit, 0.99))
    return BayesModel(matcher, calibration(cuts, raw), usual_misfit, still, lifetimes, report)


def age_model(lifetimes: Lifetimes, ignored: dict[str, str], reason: str) -> AgeModel:
    failures = np.flatnonzero(lifetimes.failed)
    quantiles, left = [], []
    for fold in range(min(_FOLDS, len(failures))):
        held = failures[fold::_FOLDS]
        others = lifetimes.minus([lifetimes.names[number] for number in held])
        ages = lifetimes.ends[held] * cut_shares(len(held), 8)
        quantiles.append(others.quantiles(ages.ravel()))
        left.append((lifetimes.ends[held] - ages).ravel())
    record = validation(np.concatenate(quantiles), np.concatenate(left))
    warnings = (f"{reason}, so remaining life rests on age alone", *scarcity(len(failures)))
    censored = len(lifetimes.names) - len(failures)
    return AgeModel(
        lifetimes, TrainingReport(len(failures), censored, 1, (), ignored, {}, record, record, warnings)
    )


def scarcity(failures: int) -> tuple[str, ...]:
    return (f"with only {failures} failed units, the validated figures are rough",) if failures < _FEW else ()
