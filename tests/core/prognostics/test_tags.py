"""Remaining life from readings that come a tag at a time, and from sensors that stop making sense."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.fleets import SENSORS, wear_model, wearing
from tests.support.tags import as_tags
from wearcast.prognostics import History, Unit, predict, train

AGES = np.arange(1.0, 91)
RUNNING = History(SENSORS, (Unit("pump", AGES, wearing(100, AGES), failed=False),))


def life(history, model=None):
    return predict(model or wear_model(), history)[0]


def changed(change, since):
    values = RUNNING.units[0].values.copy()
    values[since:] = change(values[since:])
    return History(SENSORS, (replace(RUNNING.units[0], values=values),))


def test_a_model_trained_on_rows_works_on_tags_and_the_reverse():
    lives = [np.arange(1.0, end + 1) for end in range(85, 125, 4)]
    past = History(SENSORS, tuple(Unit(str(n), a, wearing(a[-1], a, n)) for n, a in enumerate(lives)))
    by_rows, by_tags = train(past), train(as_tags(past, jitter=0))
    expected = life(RUNNING, by_rows).quantiles
    assert life(RUNNING, by_tags).quantiles == pytest.approx(expected)
    assert life(as_tags(RUNNING, jitter=0), by_rows).quantiles == pytest.approx(expected)
    assert life(as_tags(RUNNING), by_rows).quantile(0.5) == pytest.approx(expected[16], abs=1)


def test_the_interval_widens_with_the_silence_and_health_is_not_claimed():
    lives = [life(changed(lambda values: values * np.nan, since)) for since in (75, 50, 25)]
    ratios = [each.quantile(0.95) / each.quantile(0.05) for each in (life(RUNNING), *lives)]
    assert ratios == sorted(ratios) and ratios[-1] > 10 * ratios[0]
    assert all(each.quantile(0.05) < 10 < each.quantile(0.95) and each.health is None for each in lives)
    assert lives[-1].warnings == ("no usable value from vibration, temperature in the last 65 of usage",)


def test_a_sensor_in_another_unit_is_named():
    assert any(
        "no usable value from" in w and "temperature" in w
        for w in life(changed(lambda v: v * [1, 18], 45)).warnings
    )


def test_a_few_missed_readings_are_no_silence():
    assert life(changed(lambda values: values * [1, np.nan], 86)).warnings == ()
