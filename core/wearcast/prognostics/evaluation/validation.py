"""How good remaining-life predictions are, on units that the model never saw."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearcast._display import attach, shown
from wearcast._errors import InputError, require_positive
from wearcast._tables import Tabular, frame, is_table, rows_frame, summary_columns
from wearcast._types import DataFrame, Figure, Floats, Progress, no_progress
from wearcast.prognostics.evaluation.risk import Risks, RiskScores, risk_scores, risks_along, usual_horizon
from wearcast.prognostics.evaluation.scores import crps, phm08, validation
from wearcast.prognostics.history import History, Unit, as_history
from wearcast.prognostics.lifetimes import LEAST_FAILURES, Lifetimes
from wearcast.prognostics.model import RulModel, predict
from wearcast.prognostics.remaining_life import RemainingLife, failure_probabilities, rul_summaries
from wearcast.prognostics.report import Validation
from wearcast.prognostics.training import train

CUTS = (0.3, 0.5, 0.7, 0.9)
ALPHA = 0.2
NEAR_END = 0.15
_RESAMPLES = 1000
_OVERFLOW = 1e300


@shown
@dataclass(frozen=True)
class Estimate:
    """A figure with its 90 % interval, from a bootstrap over units."""

    value: float
    p05: float
    p95: float


@shown
@dataclass(frozen=True)
class Evaluation:
    """RMSE and the PHM08 ``score`` are those of the mean; the capped ones, of the mean of min(RUL, cap).

    ``alpha_lambda`` is the share of medians within 20 % of the truth, by share of life gone. Of the
    ``near_end`` predictions, whose median is under 15 % of a typical life, ``near_end_late`` is the share
    where the truth was below the 5 % bound. ``unanswered`` predictions had no basis and are in no figure.
    A score is None where it overflows: it is exponential in the error, and meant for cycles.
    All of those are of failed units; ``within`` scores the chance of failing soon, of censored units too.
    """

    units: int
    predictions: int
    unanswered: int
    rmse: Estimate
    score: Estimate | None
    cap: float | None
    capped_rmse: Estimate | None
    capped_score: Estimate | None
    coverage: float
    width: float
    crps: float
    alpha_lambda: dict[str, float]
    near_end: int
    near_end_late: float | None
    age_only: Validation | None
    within: RiskScores | None = None
    _cases: ClassVar[Sequence[tuple[str, float, float, RemainingLife | None]]] = ()

    def to_frame(self) -> DataFrame:
        rows: dict[str, dict[str, float | None]] = {}
        for name in ("rmse", "score", "capped_rmse", "capped_score", "crps", "coverage", "width"):
            if (value := getattr(self, name)) is not None:
                rows[name] = asdict(value) if isinstance(value, Estimate) else {"value": value}
                rows[name]["age_only"] = getattr(self.age_only, name, None)
        if risk := self.within:
            rows["auc"] = {"value": risk.auc, "age_only": risk.age_only_auc}
            rows["brier"] = {"value": risk.brier, "age_only": risk.age_only_brier}
        return rows_frame(rows, "figure").astype(float)

    def cases(self) -> DataFrame:
        columns = {
            name: [case[i] for case in self._cases] for i, name in enumerate(("asset", "usage", "true"))
        }
        lives = (case[3] for case in self._cases)
        return frame(columns | summary_columns(astuple(x.summary()) if x else [np.nan] * 4 for x in lives))

    def plot(self) -> Figure:
        from wearcast.plot.prognostics import evaluation_plot

        return evaluation_plot(self)

    def _facts(self) -> dict[str, object]:
        counts = {"units": self.units, "predictions": self.predictions, "unanswered": self.unanswered or None}
        horizon = self.within and self.within.horizon
        return {**counts, "rmse": self.rmse.value, "coverage": self.coverage, "risk_horizon": horizon}


class Case(NamedTuple):
    """A prediction for a ``unit`` as it was then, the ``true`` life left, and what age alone said."""

    unit: Unit
    life: RemainingLife | None
    true: float
    typical_life: float
    by_age: Floats | None = None


def evaluate(
    history: History | Tabular,
    *,
    test: History | Tabular | None = None,
    truth: ArrayLike | Tabular | None = None,
    cap: float | None = None,
    folds: int = 4,
    method: str = "stack",
    index: str | None = None,
    limit: float | None = None,
    progress: Progress = no_progress,
    within: float | None = None,
) -> Evaluation:
    """Train on ``history``, and score the last row of each ``test`` unit against its life left, ``truth``.

    Without them, cross-validate: all of training is done afresh for each fold, and each held-out failed
    unit is cut at 30, 50, 70 and 90 % of its life. Every held-out unit, failed or not, is also asked along
    its life for the chance of failing ``within`` that much usage: by default, 15 % of a typical life.
    """
    history = as_history(history)
    if within is not None:
        require_positive(within=within)
    horizon = within or usual_horizon(history)
    if cap is not None:
        require_positive(cap=cap)
    if (test is None) != (truth is None):
        raise InputError("test units and their true remaining lives go together: give both or neither")
    if test is not None:
        test = as_history(test, "the test frame", running=True)
        true = _truth_of(truth, test)
        if true.shape != (len(test.units),):
            raise InputError(f"there are {len(test.units)} test units but {true.size} true remaining lives")
        if not (np.isfinite(true) & (true >= 0)).all():
            raise InputError("each true remaining life must be a finite number, zero or more")
        model = train(history, method=method, index=index, limit=limit, progress=progress)
        tested = cases(model, history, test, true.tolist())
        return _evaluation(tested, cap, risk_scores([_risks(tested, horizon)], horizon))
    found: list[Case] = []
    risks = []
    splits = fold_splits(history, folds)
    for number, (rest, cut, left) in enumerate(splits):
        progress("Validating", number, len(splits))
        model, seen = train(rest, method=method, index=index, limit=limit), set(rest.units)
        found += cases(model, rest, cut, left)
        risks.append(risks_along(model, rest, [unit for unit in history.units if unit not in seen], horizon))
    return _evaluation(found, cap, risk_scores(risks, horizon))


def _truth_of(truth: Any, test: History) -> Floats:
    """A table is matched with the units by name, and so is a Series whose index names them."""
    names = [unit.name for unit in test.units]
    if is_table(truth):
        from wearcast.io.library import truth_of

        truth = truth_of(truth, test)
    elif hasattr(truth, "keys") and set(names) <= (named := {str(k): v for k, v in truth.items()}).keys():
        truth = [named[name] for name in names]
    try:
        return np.asarray(truth, dtype=float)
    except (TypeError, ValueError):
        raise InputError("truth must have a number for each test unit") from None


def _evaluation(every: Sequence[Case], cap: float | None, risks: RiskScores | None) -> Evaluation:
    kept = [(case.unit.name, case.unit.life, case.true, case.life) for case in every]
    return attach(replace(summarise(every, cap), within=risks), _cases=kept)


def _risks(tested: Sequence[Case], horizon: float) -> Risks:
    rows = [
        (
            case.life.failure_within(horizon),
            np.nan if case.by_age is None else failure_probabilities(case.by_age[None], horizon)[0],
            case.true <= horizon,
        )
        for case in tested
        if case.life
    ]
    chances, by_age, happened = np.array(rows, float).reshape(-1, 3).T
    return Risks(chances, by_age, happened > 0)


def fold_splits(history: History, folds: int) -> list[tuple[History, History, list[float]]]:
    """For each fold: the units to train on, the other failed ones cut short, and the life those had left."""
    failed = [unit for unit in history.units if unit.failed and len(unit.usage)]
    if folds < 2:
        raise InputError(f"cross-validation needs 2 or more folds, not {folds}")
    if len(failed) < 4:
        raise InputError(f"cross-validation needs 4 or more units that ran to failure, not {len(failed)}")
    splits = []
    folds, censored = min(folds, len(failed)), [u for u in history.units if not u.failed and len(u.usage)]
    for fold in range(folds):
        held = failed[fold::folds]
        out = {*held, *censored[fold::folds]}
        rest = tuple(unit for unit in history.units if unit not in out)
        cuts = [(unit.until(share * unit.life), unit.life) for unit in held for share in CUTS]
        shortened = History(history.sensors, tuple(cut for cut, _ in cuts))
        splits.append((History(history.sensors, rest), shortened, [life - cut.life for cut, life in cuts]))
    return splits


def cases(model: RulModel, trained_on: History, test: History, truth: Sequence[float]) -> list[Case]:
    lifetimes, ages = Lifetimes.of(trained_on.units), np.array([unit.life for unit in test.units])
    by_age = (
        list(lifetimes.quantiles(ages)) if lifetimes.failed.sum() >= LEAST_FAILURES else [None] * len(ages)
    )
    rows = zip(test.units, predict(model, test), truth, by_age, strict=True)
    return [Case(unit, life, true, model.typical_life, age) for unit, life, true, age in rows]


def summarise(every: Sequence[Case], cap: float | None) -> Evaluation:
    answered = [case for case in every if case.life]
    if not answered:
        raise InputError("the model could give no remaining life for any of these units")
    lives = [case.life for case in answered if case.life]
    quantiles, true = np.array([life.quantiles for life in lives]), np.array([case.true for case in answered])
    names, owners = np.unique([case.unit.name for case in answered], return_inverse=True)
    draws = np.random.default_rng(0).multinomial(len(names), np.full(len(names), 1 / len(names)), _RESAMPLES)
    draws = np.vstack([np.ones(len(names)), draws])  # the first row is the sample itself

    def errors(predicted: Floats, actual: Floats) -> tuple[Estimate, Estimate | None]:
        squares, scores = (
            np.bincount(owners, x) for x in ((predicted - actual) ** 2, phm08(predicted, actual))
        )
        figures = (
            np.sqrt(draws @ squares / (draws @ np.bincount(owners))),
            draws @ np.minimum(scores, _OVERFLOW),
        )
        rmse, score = (Estimate(float(x[0]), *np.quantile(x[1:], [0.05, 0.95]).tolist()) for x in figures)
        return rmse, score if scores.max() < _OVERFLOW else None

    mean, low, median, high = rul_summaries(quantiles).T
    rmse, score = errors(mean, true)
    capped = (
        None if cap is None else errors(np.array([x.capped_mean(cap) for x in lives]), np.minimum(true, cap))
    )
    ages = np.array([case.unit.life for case in answered])
    stage = np.abs((ages / np.maximum(ages + true, 1e-300))[:, None] - CUTS).argmin(axis=1)
    within = np.abs(median - true) <= ALPHA * true
    near = median < NEAR_END * np.array([case.typical_life for case in answered])
    by_age = [case.by_age for case in answered if case.by_age is not None]
    return Evaluation(
        units=len(names),
        predictions=len(answered),
        unanswered=len(every) - len(answered),
        rmse=rmse,
        score=score,
        cap=cap,
        capped_rmse=capped[0] if capped else None,
        capped_score=capped[1] if capped else None,
        coverage=float(np.mean((low <= true) & (true <= high))),
        width=float(np.mean(high - low)),
        crps=float(crps(quantiles, true).mean()),
        alpha_lambda={str(CUTS[i]): float(within[stage == i].mean()) for i in np.unique(stage)},
        near_end=int(near.sum()),
        near_end_late=float(np.mean(true[near] < low[near])) if near.any() else None,
        age_only=validation(np.array(by_age), true) if len(by_age) == len(true) else None,
    )
