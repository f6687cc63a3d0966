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
    """How well remaining life was predicted for units that the model never saw.

    Errors and widths are in units of usage. A figure that is an ``Estimate`` has a ``value``, and the ``p05``
    and ``p95`` of a bootstrap over units. Every figure but ``within`` is of units that failed.

    Attributes
    ----------
    units : int
        The number of units that were scored.
    predictions : int
        The number of predictions for them.
    unanswered : int
        The number of further predictions that had no basis. They are in no figure.
    rmse : Estimate
        The root mean squared error of the mean.
    score : Estimate or None
        The PHM08 score, which punishes late predictions more than early ones. It is exponential in the error
        and meant for cycles, so it is None where it overflows.
    cap : float or None
        The cap that was asked for.
    capped_rmse : Estimate or None
        The RMSE when both the prediction and the truth are capped.
    capped_score : Estimate or None
        The PHM08 score when both are capped.
    coverage : float
        The share of the 90 % intervals that held the truth. It should be near 0.9.
    width : float
        The mean width of those intervals.
    crps : float
        The continuous ranked probability score, which is the error of the whole distribution.
    alpha_lambda : dict of str to float
        The share of medians within 20 % of the truth, by the share of life that had gone.
    near_end : int
        The number of predictions whose median was under 15 % of a typical life.
    near_end_late : float or None
        The share of those in which the unit failed before the 5 % bound. It should be near 0.05.
    age_only : Validation or None
        The ``rmse``, ``crps``, ``coverage`` and ``width`` of predictions from age alone.
    within : RiskScores or None
        The scores of the chance of failing soon, in which censored units count too.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import evaluate
    >>> result = evaluate(simulated_fleet(6), folds=2, method="classic")
    >>> result.to_frame().index.tolist()
    ['rmse', 'score', 'crps', 'coverage', 'width', 'auc', 'brier']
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
        """Give the main figures beside those of age alone.

        Returns
        -------
        DataFrame
            A row for each figure, with its ``value``, its ``p05`` and ``p95`` where it has them, and
            ``age_only``.
        """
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
        """Give every prediction that was scored.

        Returns
        -------
        DataFrame
            The ``asset``, its ``usage`` then and the ``true`` life left, with the ``mean``, ``p05``, ``p50``
            and ``p95`` that were predicted.
        """
        columns = {
            name: [case[i] for case in self._cases] for i, name in enumerate(("asset", "usage", "true"))
        }
        lives = (case[3] for case in self._cases)
        return frame(columns | summary_columns(astuple(x.summary()) if x else [np.nan] * 4 for x in lives))

    def plot(self) -> Figure:
        """Draw the predictions against the truth, and the chances of failing soon against what happened.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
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
    """Measure how well remaining life is predicted for units that the model never saw.

    With ``test`` and ``truth``, a model is trained on ``history`` and scored at the last row of each test
    unit. Without them the history is cross-validated: all of training is done afresh for each fold, and each
    held-out unit that failed is cut at 30, 50, 70 and 90 % of its life.

    Parameters
    ----------
    history : History, DataFrame or path
        Past lives. A table has the columns ``asset``, ``usage`` (or ``time``) and any sensors. An optional
        column, ``failed``, is false in every row of a unit that has not failed.
    test : History, DataFrame or path
        The readings of other units, cut short before they failed.
    truth : array_like, Series, DataFrame or path
        The usage that each test unit really had left. A table with the columns ``asset`` and ``rul``, or a
        Series whose index names the units, is matched by name. Plain numbers are in the order of the units.
    cap : float
        Also score with both the prediction and the truth capped at this much usage.
    folds : int
        The number of folds of cross-validation, 2 or more.
    method : {"stack", "bayes", "classic"}
        The default, "stack", weighs several models by how well each predicts lives that it has not seen.
        "bayes" is similarity to past lives alone. "classic" is similarity as it was published, and its
        intervals are far too narrow to plan by.
    index : str
        One sensor to use as a physical health index, which similarity then matches alone.
    limit : float
        The value of ``index`` that means failure, in that sensor's unit. With fewer than 8 failed units, the
        model then extrapolates the degradation to it.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.
    within : float
        The chance of failing within this much usage is scored too. In cross-validation that is done all along
        each held-out life, failed or not. By default it is 15 % of a typical life.

    Returns
    -------
    Evaluation
        The figures, beside those of age alone.

    Raises
    ------
    InputError
        If only one of ``test`` and ``truth`` is given or they don't match, or fewer than 4 failed units are
        to be cross-validated.

    Examples
    --------
    The classic method keeps this example quick. Leave it out for real work.

    >>> from wearcast.datasets import simulated_fleet
    >>> from wearcast.prognostics import evaluate
    >>> result = evaluate(simulated_fleet(6), folds=2, method="classic")
    >>> result.units, result.predictions
    (6, 24)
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
        from wearcast.io.library.readers import truth_of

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
