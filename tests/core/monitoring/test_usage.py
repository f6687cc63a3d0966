"""The usage fit, on simulated meters whose true usage is known."""

import numpy as np
import pytest

from wearcast.monitoring.meter import MeterLog
from wearcast.monitoring.usage import fit_course, place_readings

NOW = 482_136.0  # 2025
HOURS = NOW + np.arange(2000.0)
DUTIES = {
    "steady": np.ones(2000),
    "day shifts": (np.arange(2000) % 24 < 8) * 1.0,
    "standby": (np.arange(2000) % 300 < 4) * 1.0,
    "random": np.random.default_rng(0).random(2000),
}
TRUE = {name: 5000 + np.cumsum(duty) for name, duty in DUTIES.items()}
every_duty = pytest.mark.parametrize("true", TRUE.values(), ids=TRUE)


@every_duty
@pytest.mark.parametrize("step", [0.001, 1, 24])
def test_a_sound_meter_is_believed_however_coarse(true, step):
    meter = np.floor(true / step) * step
    assert (place_readings(HOURS, meter) == meter).all()


@every_duty
@pytest.mark.parametrize(
    "spoil",
    [
        lambda m: np.put(m, 700, 10 * m[700]),
        lambda m: np.put(m, 700, m[700] / 10),
        lambda m: np.put(m, range(700, 760), 0),
        lambda m: np.put(m, range(5, 1990, 37), 0),
        lambda m: np.put(m, range(700, 800), 90_000 + np.arange(100)),
        lambda m: np.put(m, range(700, 800), np.arange(100)),
        lambda m: np.put(m, 1999, 65_535),
        lambda m: np.put(m, 1999, 0),
    ],
    ids=["high", "low", "weekend", "flicker", "a higher meter", "a lower meter", "last high", "last zero"],
)
def test_wrong_values_move_no_other_reading(true, spoil):
    spoil(meter := true.copy())
    placed, wrong = place_readings(HOURS, meter), meter != true
    assert (placed[~wrong] == true[~wrong]).all()
    assert placed[wrong] == pytest.approx(np.interp(HOURS[wrong], HOURS[~wrong], true[~wrong]))


def test_a_first_value_of_zero_adds_no_usage():
    meter = TRUE["steady"].copy()
    meter[:3] = 0
    placed = place_readings(HOURS, meter)
    assert np.isnan(placed[:3]).all() and (placed[3:] == meter[3:]).all()


@pytest.mark.parametrize("start", [0, 2000, 70_000])
def test_usage_goes_on_through_a_change_of_meter(start):
    meter = true = TRUE["steady"]
    meter = np.where(np.arange(2000) < 900, true, true - true[899] + start)
    assert place_readings(HOURS, meter) == pytest.approx(true, abs=1)


def test_a_counter_that_starts_again_each_day_is_added_up():
    assert place_readings(HOURS[:960], np.arange(960.0) % 24 + 1)[-1] == 960


def test_a_reset_needs_a_later_reading_to_agree():
    hours, meter = HOURS[:12], np.array([*range(5000, 5010), 1, 2], float)
    assert [place_readings(hours[:n], meter[:n])[-1] for n in (11, 12)] == [5009, 5011]


def test_a_standby_machine_that_ran_all_through_a_gap_in_the_record_keeps_that_usage():
    hours, meter = (
        np.append(HOURS, HOURS[:5] + 2200),
        np.append(TRUE["standby"], TRUE["standby"][-1] + 190 + np.arange(5)),
    )
    assert (place_readings(hours, meter) == meter).all()


@pytest.mark.parametrize("metered", [True, False])
@pytest.mark.parametrize(
    "wrong", [[0.0], np.arange(500.0), [262_968.0, 262_969.0], [NOW - 8760], [NOW + 9000]]
)
def test_a_wrong_clock_moves_nothing(wrong, metered):
    meter = TRUE["steady"] if metered else np.full(2000, np.nan)
    hours, order = np.append(HOURS, wrong), np.argsort(np.append(HOURS, wrong))
    placed = place_readings(hours[order], np.append(meter, np.full(len(wrong), meter[-1]))[order])
    assert np.isnan(placed[order >= 2000]).all()
    assert (placed[order < 2000] == place_readings(HOURS, meter)).all()


@pytest.mark.parametrize("hours", [NOW + 24 * 45.0 * np.arange(30), np.append(HOURS, HOURS[:50] + 80_000)])
def test_sparse_readings_and_a_feed_that_begins_years_after_the_history_are_no_wrong_clock(hours):
    assert (place_readings(hours, np.full(len(hours), np.nan)) == hours - NOW).all()


@pytest.mark.parametrize("slow", [0.25, 2, 12])
def test_a_second_gateway_with_a_slow_clock_adds_no_usage(slow):
    true = np.arange(0, 48.01, 0.25)
    hours, order = (
        NOW + np.append(true, true - slow),
        np.lexsort((np.append(true, true), np.append(true, true - slow))),
    )
    placed = place_readings(hours[order], np.append(true, true)[order])
    assert (np.nanmin(placed), np.nanmax(placed)) == pytest.approx((0, 48), abs=0.5)


def test_the_summary_stays_small_and_does_not_depend_on_how_it_was_fed():
    rng = np.random.default_rng(1)
    hours = NOW + np.arange(50_000) / 60
    meter = np.where(rng.random(50_000) < 0.01, rng.uniform(0, 1e5, 50_000), 5000 + hours - NOW)
    whole, pieces = MeterLog(), MeterLog()
    whole.observe(hours, meter)
    for rows in np.array_split(np.arange(50_000), 777):
        pieces.observe(hours[rows], meter[rows])
    assert len(whole.runs) < 40 and (whole.runs == pieces.runs).all()
    assert fit_course(whole).outline[-1][1] == pytest.approx(5000 + 50_000 / 60, abs=0.5)
