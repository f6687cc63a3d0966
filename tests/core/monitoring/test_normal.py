"""Normal behaviour on a simulated machine, whose faults are known."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.machines import FLOW, LOAD, OIL, SENSORS, VIBRATION, healthy, shifted
from wearcast import InputError
from wearcast.monitoring import Recipe, Run, guess_conditions, learn_baseline, watch
from wearcast.monitoring.limits import Level, LimitWatch

RECIPE = Recipe(SENSORS)


def run_of(values, **fields):
    return Run(np.arange(len(values), dtype=float), values, True, **fields)


def watched(values, learned, recipe=RECIPE, **fields):
    run = run_of(values, **fields)
    return watch(recipe, [run.between(0, learned)], run.between(learned, len(run)))


@pytest.mark.parametrize("learned", [300, 3000])
def test_healthy_machines_raise_nothing_in_a_year(learned):
    found = [watched(healthy(learned + 8766, seed), learned) for seed in range(8)]
    assert [episode for each in found for episode in each.scores.episodes] == []
    assert min(np.isfinite(each.scores.score).mean() for each in found) > 0.95


def test_an_episode_says_which_sensor_how_far_and_since_when():
    (episode,) = watched(shifted(healthy(3000), OIL, -5, 2600, 2700), 2500).scores.episodes
    assert episode.sensors == ["oil"]
    assert episode.departures[0].by == pytest.approx(-5, rel=0.35)
    assert 2600 <= episode.since <= episode.opened <= 2603
    assert 2699 <= episode.last_over < episode.closed < 2850


def test_a_sensor_that_only_grows_noisy_is_erratic():
    values = shifted(healthy(700), VIBRATION, np.resize([0.9, -0.9], 100), 600)
    assert watched(values, 500).scores.episodes[-1].departures == (("vibration", None),)


@pytest.mark.parametrize("seed", range(3))
def test_growing_does_not_absorb_a_slow_fault(seed):
    """It gains one standard deviation in 1,500 rows, while the baseline is learned again and again."""
    values = shifted(healthy(12_000, seed), OIL, np.arange(11_600) / 3000, 400)
    found = watched(values, 300)
    assert found.baseline.rows >= 600
    assert found.scores.episodes[-1].closed is None
    assert found.scores.episodes[-1].sensors == ["oil"]


def test_a_ramp_after_the_trusted_rows_is_left_out_of_what_is_learned():
    run = run_of(shifted(healthy(5000), OIL, np.arange(4000) / 3000, 1000))
    history, later = [run.between(0, 4000)], run.between(4000, 5000)
    assert RECIPE.score(RECIPE.learn(history), later).episodes == []
    assert RECIPE.score(RECIPE.learn(history, trusted=1000), later).episodes[0].sensors == ["oil"]


def test_after_a_repair_the_new_level_is_normal_and_still_watched():
    values = shifted(shifted(healthy(4000), OIL, 8, 2500), VIBRATION, 1, 3500)
    assert watched(values, 2000).scores.episodes[0].closed is None
    (episode,) = watched(values, 2000, repairs=(2499.5,)).scores.episodes
    assert (episode.sensors, episode.since) == (["vibration"], 3500)


def test_faults_in_the_history_are_not_learned():
    values = shifted(shifted(healthy(3200), OIL, 10, 1000, 1200), OIL, 3, 3100)
    assert watched(values, 3000).scores.episodes[0].sensors == ["oil"]
    values = shifted(shifted(healthy(3200), OIL, np.linspace(0, 3, 300), 1700, 2000), OIL, 2, 3100)
    assert watched(values, 3000, failures=(1999.0,)).scores.episodes[0].since < 3110


@pytest.mark.parametrize("first_stop", [0, 1500])
def test_stops_and_starts_are_not_watched_whether_or_not_the_history_had_any(first_stop):
    rows = np.arange(2500)
    stopped = (rows % 100 >= 80) & (rows >= first_stop)
    found = watched(healthy(2500, stopped=stopped), 1500)
    assert found.scores.episodes == []
    assert 200 <= found.stopped <= 330
    assert np.isfinite(found.scores.score).mean() > 0.5


def test_conditions_never_seen_are_not_judged():
    found = watched(shifted(healthy(900), LOAD, 200, 700, 750), 600).scores
    assert found.episodes == []
    assert np.isnan(found.score[100:150]).all()


def test_gaps_and_missing_values_neither_alarm_nor_hide_a_fault():
    values = shifted(healthy(4000), FLOW, 8, 3800)
    values[np.random.default_rng(1).random(values.shape) < 0.1] = np.nan
    values[3300:3500, OIL] = np.nan
    kept = np.arange(4000) % 500 < 400
    run = Run(np.arange(4000.0)[kept], values[kept], True)
    (episode,) = watch(RECIPE, [run.between(0, 2400)], run.between(2400, len(run))).scores.episodes
    assert episode.sensors == ["flow"]
    assert 3800 <= episode.since < 3810


def test_coarser_rounding_is_no_fault():
    values = healthy(3000)
    values[2500:, VIBRATION] = values[2500:, VIBRATION].round()
    unwarned = RECIPE.learn([run_of(values[:2500])])
    RECIPE.score(unwarned, run_of(values[2500:]), track := unwarned.new_track())
    assert unwarned.standing(track).rounded == ("vibration",)
    assert watched(values, 2500, replace(RECIPE, like=values[2500:])).scores.episodes == []


def test_what_cannot_be_watched_is_named():
    values = np.random.default_rng(0).normal(size=(600, 104))
    values[:, 0], values[:, 1], values[5:, 2], values[::9, 3] = 7, np.arange(600), np.nan, np.nan
    baseline = learn_baseline([f"s{n}" for n in range(104)], [run_of(values)])
    reasons = "constant", "a counter", "too few values", "past the limit of 100 sensors"
    assert baseline.left_out == {f"s{n}": reason for n, reason in enumerate(reasons)}


@pytest.mark.parametrize(
    ("values", "conditions", "message"),
    [
        (healthy(20), None, "too little history to learn from: 20 rows"),
        (np.ones((400, 5)), [], "no sensor varies"),
        (healthy(400), ["torque"], "no sensor is named 'torque'"),
    ],
)
def test_a_useless_history_gets_a_plain_message(values, conditions, message):
    with pytest.raises(InputError, match=message):
        learn_baseline(SENSORS, [run_of(values)], conditions)


def test_conditions_are_guessed_from_names_but_symptoms_are_not():
    names = [
        "Gen_RPM_Avg",
        "AmbWindSpeed",
        "high_speed_shaft_vib",
        "Grd_Prod_Pwr",
        "ReactPwr",
        "overload_count",
    ]
    assert guess_conditions(names) == tuple(names[:2])
    assert guess_conditions(names, boldly=True) == (*names[:2], "Grd_Prod_Pwr")


def test_a_limit_waits_for_its_delay_and_clears_past_its_hysteresis():
    limit = LimitWatch("t", (Level(90.0, 1), Level(80.0, 1), Level(10.0, -1)), hysteresis=2, delay=2)
    values = [85, 70, 85, 85, 85, 79, np.nan, 95, 95, 95, 89, 87, 77, 5, 5, 5]
    expected = [None, None, None, None, 1, 1, 1, 1, 1, 0, 0, 1, None, None, None, 2]
    track, found = limit.new_track(), []
    for position, value in enumerate(values):
        limit.update([track], np.array([0, 1]), np.array([float(position)]), np.array([[value]], float))
        found.append((breach := limit.breach(track)) and breach.level)
    assert found == expected
