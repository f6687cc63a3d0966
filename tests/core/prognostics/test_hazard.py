"""The hazard model and the stack, against scikit-learn, lifelines and slow obvious sums."""

from dataclasses import replace

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from sklearn.metrics import roc_auc_score
from sklearn.tree import ExtraTreeRegressor

from tests.support.sudden import lives, sudden_model
from wearcast.prognostics import History, Unit, explain, predict, train
from wearcast.prognostics.evaluation.contest import contest
from wearcast.prognostics.evaluation.risk import risk_scores, risks_along
from wearcast.prognostics.evaluation.scores import auc, outcomes
from wearcast.prognostics.hazard.features import SCALES, Features
from wearcast.prognostics.hazard.trees import as_forest
from wearcast.prognostics.lifetimes import AgeModel
from wearcast.prognostics.storage import model_from_bytes, model_to_bytes


def running(model="A", **alarms):
    ages = np.arange(12.0, 500, 24)
    raised = {code: np.array(usages, float) for code, usages in ({"E1": [50]} | alarms).items()}
    unit = Unit("m", ages, np.full((len(ages), 1), 230.0), False, 500.0, None, raised, {"model": model})
    return History(("volt",), (unit,))


def test_the_kernel_reaches_the_leaves_that_scikit_learn_does():
    rng = np.random.default_rng(0)
    rows, new = rng.normal(size=(2, 300, 5)).astype(np.float32)
    trees = [
        ExtraTreeRegressor(min_samples_leaf=4, random_state=n).fit(rows, rows[:, 0] ** 2) for n in range(3)
    ]
    values = np.concatenate([tree.tree_.value[tree.tree_.feature < 0, 0, 0] for tree in trees])
    leaves = as_forest([tree.tree_ for tree in trees]).leaves(new)
    assert values[leaves].T.tolist() == [tree.predict(new).tolist() for tree in trees]


def test_running_sums_equal_the_plain_ones_in_any_order():
    scaling = map(np.array, ([[230.0]], [[0.5]], [0.0], [[-5.0], [5.0]], [True]))
    features, rng = Features(900.0, ("volt",), *scaling, ("E1",), (), np.empty(0)), np.random.default_rng(0)
    with pytest.raises(ValueError, match="a column for each"):
        features.scores(np.ones((3, 2)))
    ages, values, raised = (
        np.sort(rng.uniform(0, 600, 80)),
        rng.normal(230, 2, (80, 1)),
        rng.uniform(0, 600, 6),
    )
    track = features.new_track()
    for rows in map(np.sort, np.array_split(rng.permutation(80), 7)):
        features.update([track], np.array([0, len(rows)]), ages[rows], values[rows])
    features.count([track], np.array([0, 6]), raised, np.zeros(6, int))
    row, x = features.read(track[None], np.array([610.0]))[0], features.scores(values)[:, 0]
    for k, span in enumerate(SCALES * features.scale):
        t = (ages - ages[-1]) / span
        moments = np.cov(t, x, aweights=np.exp(t), bias=True)
        assert row[4 + 3 * k] == pytest.approx(np.average(x, weights=np.exp(t)), abs=1e-5)
        assert row[6 + 3 * k] == pytest.approx(moments[0, 1] / (moments[0, 0] + 0.05), abs=1e-5)
    counts = np.exp((raised[:, None] - 610) / (SCALES[:3] * features.scale)).sum(axis=0)
    assert row[features.groups[1]] == pytest.approx(np.log1p(counts), abs=1e-5)


def test_an_alarm_foretells_a_failure_only_on_the_machines_where_it_did():
    model = model_from_bytes(model_to_bytes(sudden_model()))
    calm, alarmed, other_code, other_model = (
        predict(model, each)[0]
        for each in (running(), running(E2=[500]), running(E1=[500]), running("B", E2=[500]))
    )
    assert alarmed.failure_within(60) > 0.8
    assert max(life.failure_within(60) for life in (calm, other_code, other_model)) < 0.2
    assert alarmed.failure_within(alarmed.summary().p50) == pytest.approx(0.5)
    assert explain(model, running(E2=[490, 500]))[0].signs[0] == "alarm E2 twice in the last 10 of usage"
    bare = History(("volt",), (replace(running().units[0], alarms={}),))
    assert "without the alarm log" in predict(model, bare)[0].warnings[-1]


def test_censored_units_are_scored_and_the_model_beats_age_on_new_lives():
    model, new = sudden_model(), lives(30, seed=1)
    scores = risk_scores([risks_along(model, lives(60), new.units, 24.0)], 24.0)
    assert scores.predictions > sum(len(unit.usage) + 3 for unit in new.units if unit.failed)
    assert scores.auc > 0.95 > scores.age_only_auc
    assert scores.brier < scores.age_only_brier
    assert (
        contest(model, AgeModel(model.lifetimes), new)
        > 0.2
        > 0
        > contest(AgeModel(model.lifetimes), model, new)
    )


def test_noise_is_not_served_in_place_of_age():
    noise = History(
        ("volt",), tuple(replace(unit, alarms={}, attributes={}, failed=True) for unit in lives(30).units)
    )
    assert train(noise).method == "age"


def test_a_constant_condition_is_evidence():
    rng = np.random.default_rng(0)

    def unit(name, load, until=None):
        ages = np.arange(1.0, until or 200 / load * rng.lognormal(0, 0.05), 4)
        return Unit(name, ages, np.full((len(ages), 1), float(load)))

    model = train(History(("load",), tuple(unit(str(n), 1 + n % 3) for n in range(18))))
    light, heavy = predict(model, History(("load",), (unit("light", 1, 30), unit("heavy", 3, 30))))
    assert (light.quantile(0.5), heavy.quantile(0.5)) == pytest.approx((200 - 29, 200 / 3 - 29), rel=0.2)


def test_the_scores_agree_with_other_libraries():
    rng = np.random.default_rng(0)
    chances, happened = rng.random(200).round(1), rng.random(200) < 0.3
    assert auc(chances, happened) == pytest.approx(roc_auc_score(happened, chances))
    life, watched = rng.exponential(1, (2, 400))
    left, failed, horizons = np.minimum(life, watched), life < watched, np.array([0.2, 1.0])
    within, weights = outcomes(left, failed, horizons, np.ones(400))
    expected = 1 - KaplanMeierFitter().fit(left, failed).predict(horizons).to_numpy()
    assert (within * weights).mean(axis=0) == pytest.approx(expected)
