"""Fleets as they are. The model is trained on 40 simulated lives and judged on others."""

from dataclasses import replace

import numpy as np
import pytest

from tests.core.prognostics.fleets import fleet, history, model, record, with_values
from wearcast.prognostics import History, Unit, explain, predict, train
from wearcast.prognostics.remaining_life import OLDER
from wearcast.prognostics.similarity import matcher
from wearcast.prognostics.similarity.warnings import PAST_FAILURE, UNLIKE, UNSEEN

pytestmark = pytest.mark.slow

UNITS = fleet(60, seed=1).units


def width(life):
    return np.log(life.quantile(0.95) / life.quantile(0.05))


@pytest.fixture(scope="module")
def clean():
    return record(model(), UNITS)[0]


def test_beats_age_and_the_classic_method_with_intervals_that_hold():
    rmse, coverage, lives = record(model(), fleet(150, seed=5).units, shares=(0.3, 0.5, 0.7, 0.9))
    assert 0.86 <= coverage <= 0.97
    assert rmse < 0.5 * model().report.age_only.rmse
    assert np.mean([bool(life.warnings) for life in lives]) < 0.03
    assert record(model(), UNITS)[0] < 0.8 * record(model("classic"), UNITS)[0]


def test_the_lower_bound_holds_near_the_end():
    units = fleet(150, seed=5).units
    lives = record(model(), units, shares=[0.96])[2]
    left = [unit.life - unit.until(0.96 * unit.life).life for unit in units]
    assert np.mean([true < life.quantile(0.05) for true, life in zip(left, lives, strict=True)]) <= 0.08


def missing(unit):
    return with_values(unit, np.random.default_rng(len(unit.usage)).random(unit.values.shape) < 0.2, np.nan)


def spiked(unit):
    where = np.random.default_rng(len(unit.usage)).random(unit.values.shape) < 0.02
    return with_values(unit, where, unit.values[where] * 3)


def rows_of(unit, rows):
    return replace(unit, usage=unit.usage[rows], values=unit.values[rows], end=unit.life)


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (missing, 1.15),
        (spiked, 1.15),
        (lambda unit: with_values(unit, np.s_[:, 1], np.nan), 1.3),
        (lambda unit: rows_of(unit, np.s_[len(unit.usage) // 3 :]), 1.4),
        (lambda unit: rows_of(unit, np.random.default_rng(0).random(len(unit.usage)) < 0.4), 1.2 / 0.4**0.5),
    ],
    ids=["missing values", "spikes", "a sensor lost", "from mid-life", "irregular"],
)
def test_spoilt_readings_cost_little_and_intervals_still_hold(change, allowed, clean):
    rmse, coverage, _ = record(model(), UNITS, change)
    assert rmse < allowed * clean
    assert coverage > 0.82


def test_a_gap_since_the_last_reading_costs_only_what_those_readings_knew():
    rmse, coverage, _ = record(model(), UNITS, lambda unit: rows_of(unit, np.s_[:-6]))
    earlier = history(unit.until(share * unit.life - 30) for unit in UNITS for share in (0.5, 0.7, 0.9))
    left = np.repeat([unit.life for unit in UNITS], 3) - [unit.life for unit in earlier.units]
    means = np.array([life.summary().mean for life in predict(model(), earlier)])
    assert rmse == pytest.approx(np.sqrt(np.mean((means - left) ** 2)), rel=0.1)
    assert coverage > 0.86


def test_much_denser_readings_than_in_training_do_not_make_it_overconfident(clean):
    rmse, coverage, _ = record(model(), fleet(30, seed=1, step=0.1).units)
    assert rmse < clean
    assert coverage > 0.86


def test_a_stuck_sensor_is_named_and_does_not_hide_the_wear(clean):
    def stuck(unit):
        start = 2 * len(unit.usage) // 3
        return with_values(unit, np.s_[start:, 1], unit.values[start, 1])

    rmse, coverage, lives = record(model(), UNITS, stuck)
    assert all(life.warnings for life in lives)
    assert "temperature seems stuck" in lives[0].warnings
    assert rmse < 1.4 * clean
    assert coverage > 0.86


def test_a_lone_sensor_that_sticks_or_spikes_is_not_believed():
    single = train(fleet(30), index="vibration")
    assert single.sensors == ("vibration",)
    unit = fleet(1, seed=1, life=500).units[0].until(425)
    stuck, spike = with_values(unit, np.s_[-15:], unit.values[-15]), with_values(unit, np.s_[-1, 0], 9)
    for life in predict(single, history([unit, stuck, spike])):
        assert life.quantile(0.5) == pytest.approx(75, abs=25)


def test_an_unseen_regime_is_set_aside_and_said():
    unit = fleet(1, seed=1, life=500).units[0].until(400)
    shift = np.array([4, -30, 10, 200, 5, 0])
    lately, always = (with_values(unit, rows, unit.values[rows] + shift) for rows in (np.s_[-10:], np.s_[:]))
    usual, recent, throughout = predict(model(), history([unit, lately, always]))
    assert UNSEEN in recent.warnings
    assert recent.quantile(0.05) < 100 < recent.quantile(0.95)
    assert width(recent) > 1.3 * width(usual)
    blind = "no usable value from vibration, temperature, current, flow, pressure in the last 400 of usage"
    assert (throughout.basis, throughout.warnings) == ("age", (UNSEEN, blind))


def test_a_unit_older_than_any_or_unlike_all_says_so_and_is_wider():
    old = fleet(1, seed=1, life=1500).units[0].until(1200)
    usual = fleet(1, seed=1, life=500).units[0].until(400)
    healing = replace(usual, values=fleet(1, seed=1, life=400).units[0].values[::-1])
    plain, older, unlike = predict(model(), history([usual, old, healing]))
    assert OLDER in older.warnings
    assert older.quantile(0.05) < 300 < older.quantile(0.95)
    assert UNLIKE in unlike.warnings
    assert min(width(older), width(unlike)) > 1.2 * width(plain)


def test_a_unit_worn_past_any_failure_is_about_to_fail():
    unit = fleet(1, seed=1, life=500).units[0]
    worn = replace(unit, values=unit.values[:20].mean(axis=0) * -0.5 + 1.5 * unit.values)
    assert 0 < predict(model(), history([worn]))[0].quantile(0.5) < 15


def test_an_unlike_unit_gets_no_more_life_than_others_had_at_its_health():
    rng = np.random.default_rng(1)

    def rising(name, life, top):
        usage = np.arange(10.0, life + 1, 10)
        level = 1 + (top - 1) * (usage / life) ** 2 + rng.normal(0, 0.1, len(usage))
        return Unit(name, usage, level[:, None])

    past = tuple(rising(f"u{number}", life, 5) for number, life in enumerate(range(800, 1300, 20)))
    fast = tuple(rising(f"to {top}", 200, top) for top in (4.5, 6, 8))
    lives = predict(train(History(("vib",), past)), History(("vib",), fast))
    assert [life.warnings for life in lives] == [(UNLIKE,), (UNLIKE, PAST_FAILURE), (UNLIKE, PAST_FAILURE)]
    # By the wear law, a life of 1300 has this much left at that health.
    assert lives[0].quantile(0.5) < 1300 * (1 - (1 - lives[0].health) ** 0.5)
    assert min(life.failure_within(50) for life in lives[1:]) > 0.95
    assert all((np.diff(life.quantiles) >= 0).all() for life in lives)


def test_with_no_readings_it_answers_from_age():
    new, aged = model().assess([model().new_track()] * 2, np.array([0.0, 400.0]))
    assert (new.basis, new.health) == ("age", None)
    assert new.quantile(0.5) == pytest.approx(500, rel=0.12)
    assert aged.quantile(0.5) < 200


def test_censored_lives_are_evidence_and_not_failures():
    whole = fleet(60).units
    mixed = [unit.until(480) if unit.life > 480 else unit for unit in whole]
    as_failures = [replace(unit, failed=True) for unit in mixed]
    used, dropped, mistaken = (
        record(train(history(units)), UNITS, shares=(0.2, 0.4, 0.6))[0]
        for units in (mixed, [unit for unit in mixed if unit.failed], as_failures)
    )
    assert used < 0.9 * min(dropped, mistaken)


def test_a_running_unit_does_not_match_the_end_that_was_guessed_for_it():
    unit = UNITS[0]
    grown, later = (
        model().with_lives(history([unit.until(0.6 * unit.life)])),
        history([unit.until(0.7 * unit.life)]),
    )
    assert grown.matcher.curves[-1].name == unit.name
    assert unit.name not in [similar.name for similar in explain(grown, later)[0].similar]
    assert predict(grown, later)[0].quantiles[6:-6] == pytest.approx(
        predict(model(), later)[0].quantiles[6:-6], rel=0.02
    )


def test_the_library_is_bounded_but_remembers_every_name(monkeypatch):
    monkeypatch.setattr(matcher, "MOST_CURVES", 45)
    new = fleet(30, seed=2).units
    grown = model().with_lives(history([*new[:10], *(unit.until(0.8 * unit.life) for unit in new[10:])]))
    held = [curve.name for curve in grown.matcher.curves]
    assert (len(held), len(grown.library)) == (45, 70)
    assert "s0-0" not in held
    assert "s2-9" in held
    assert grown.with_lives(fleet(1)) is grown
    similar = [
        u for reasons in explain(grown, history(u.until(300) for u in new[10:])) for u in reasons.similar
    ]
    assert {unit.failed for unit in similar} == {True, False}
