import numpy as np
import pytest

from wearcast import InputError
from wearcast.diagnostics import Classifier, StateMonitor

OK, WORN, FAR, BLANK = [0, 0], [8, 2], [90, -90], [np.nan, np.nan]


@pytest.fixture(scope="module")
def monitor():
    values = np.repeat([OK, WORN], 200, axis=0) + np.random.default_rng(0).normal(size=(400, 2))
    return StateMonitor(Classifier.fit(np.repeat(["ok", "worn"], 200), values, ["x", "y"]), debounce=3)


def feed(monitor, track, ages, rows):
    monitor.update([track], np.array([0, len(rows)]), np.array(ages, float), np.array(rows, float))


def diagnose(monitor, rows):
    track = monitor.new_track()
    feed(monitor, track, range(len(rows)), rows)
    return monitor.read([track])[0]


@pytest.mark.parametrize(
    ("rows", "state"),
    [
        ([OK] * 20 + [WORN] * 2, "ok"),
        ([OK] * 20 + [WORN] * 3, "worn"),
        ([OK] * 20 + [WORN, WORN, OK, WORN, WORN], "ok"),
        ([OK] * 20 + [WORN, WORN, OK] * 3, "worn"),  # no run in the window: the likeliest over it
        ([OK] * 20 + [FAR], "ok"),
        ([OK] * 20 + [FAR] * 3, "unknown"),
        ([WORN, BLANK] * 3 + [BLANK] * 20, "worn"),
    ],
)
def test_the_state_is_debounced(monitor, rows, state):
    assert diagnose(monitor, rows).state == state


def test_too_few_readings_give_no_diagnosis(monitor):
    assert diagnose(monitor, [OK, WORN, BLANK]) is None
    assert monitor.read([monitor.new_track()]) == [None]
    assert monitor.read([]) == []


def test_probabilities_show_a_change_before_the_state_does(monitor):
    diagnosis = diagnose(monitor, [OK] * 5 + [WORN, FAR, BLANK])
    assert diagnosis.probabilities == pytest.approx({"ok": 1 / 3, "worn": 1 / 3, "unknown": 1 / 3})
    assert (diagnosis.state, diagnosis.age, diagnosis.missing) == ("ok", 6, ())


def test_a_lost_sensor_lowers_detectability(monitor):
    diagnosis = diagnose(monitor, [OK] * 5 + [[np.nan, 2.5]] * 3)
    assert (diagnosis.state, diagnosis.missing) == ("worn", ("x",))
    assert diagnosis.detectability == pytest.approx({"ok": 0.84, "worn": 0.84}, abs=0.04)  # Φ(1)
    assert min(diagnosis.full_detectability.values()) > 0.999


def test_order_and_batching_change_nothing(monitor):
    chance = np.random.default_rng(1)
    ages, rows = np.sort(chance.integers(0, 8, 60)).astype(float), chance.normal(4, 4, (60, 2))
    rows[chance.random(rows.shape) < 0.2] = np.nan
    together = [monitor.new_track() for _ in range(3)]
    monitor.update(together, np.array([0, 60, 60, 120]), np.tile(ages, 2), np.tile(rows, (2, 1)))
    singly = monitor.new_track()
    for i in chance.permutation(60):
        feed(monitor, singly, ages[[i]], rows[[i]])
    assert together[0].tobytes() == together[2].tobytes() == singly.tobytes()
    assert together[1].tobytes() == monitor.new_track().tobytes()


def test_a_meter_that_stands_still_does_not_keep_the_extremes(monitor):
    track = monitor.new_track()
    rows = np.repeat([OK, WORN], [990, 10], axis=0) + np.random.default_rng(2).normal(size=(1000, 2))
    feed(monitor, track, np.zeros(1000), rows)
    assert monitor.read([track])[0].state == "ok"


def test_tracks_outlive_an_update_of_the_statistics(monitor):
    track = monitor.new_track()
    feed(monitor, track, range(3), [FAR] * 3)
    rows = FAR + np.random.default_rng(3).normal(size=(10, 2))
    taught = StateMonitor(monitor.classifier.updated(["bent"] * 10, rows), 3)
    assert taught.track_key == monitor.track_key != StateMonitor(monitor.classifier, 4).track_key
    assert [each.read([track])[0].state for each in (monitor, taught)] == ["unknown", "bent"]


def test_bad_arguments(monitor):
    with pytest.raises(InputError, match="debounce"):
        StateMonitor(monitor.classifier, 0)
    with pytest.raises(InputError, match="bounds"):
        monitor.update([monitor.new_track()], np.array([0, 5]), np.zeros(1), np.zeros((1, 2)))
