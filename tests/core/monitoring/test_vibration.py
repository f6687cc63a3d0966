import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from tests.support.requirements import public_data
from wearcast import InputError
from wearcast.monitoring.vibration import vibration_features

RATE = 12_000
TIME = np.arange(2 * RATE) / RATE
RACES = {"inner": 162.0, "outer": 107.0}


def tone(frequency):
    return np.sin(2 * np.pi * frequency * TIME)


def test_moments_agree_with_scipy_whatever_the_offset():
    samples = np.random.default_rng(0).standard_t(6, 5000)
    peak = np.abs(samples - samples.mean()).max()
    assert vibration_features(samples + 9.81, RATE) == pytest.approx(
        {
            "rms": samples.std(),
            "peak": peak,
            "crest_factor": peak / samples.std(),
            "kurtosis": stats.kurtosis(samples, fisher=False),
        }
    )


def test_each_band_holds_its_own_tone():
    bands = {"low": (10, 100), "empty": (500, 900), "high": (1000, 9000), "unheard": (6000, 9000)}
    features = vibration_features(100 * tone(50.3) + 0.5 * tone(2000.7), RATE, bands)
    assert features["band_low"] == pytest.approx(100 / math.sqrt(2), rel=1e-3)
    assert features["band_high"] == pytest.approx(0.5 / math.sqrt(2), rel=1e-3)
    assert features["band_empty"] < 1e-4
    assert "band_unheard" not in features


def test_envelope_measures_the_modulation_and_ignores_a_plain_tone():
    ringing = (1 + 0.4 * tone(107 * 1.01)) * tone(3000)
    features = vibration_features(ringing + 5 * tone(162), RATE, fault_frequencies=RACES)
    assert features["envelope_outer"] == pytest.approx(0.4 / math.sqrt(2), rel=0.01)
    assert features["envelope_inner"] < 0.003


@pytest.mark.parametrize("race", RACES)
def test_simulated_impacts_point_to_their_race(race):
    impacts = np.diff(np.floor(TIME * RACES[race]), prepend=0)
    samples = signal.lfilter(np.exp(-800 * TIME[:100]) * tone(3200)[:100], 1, impacts)
    samples += np.random.default_rng(0).normal(0, 0.1, len(TIME))
    features = vibration_features(samples, RATE, fault_frequencies=RACES)
    (other,) = set(RACES) - {race}
    assert features[f"envelope_{race}"] > 2 * features[f"envelope_{other}"]


def test_measured_bearings_are_told_apart_in_every_half_second():
    def envelopes(name, rate):
        samples = np.loadtxt(public_data("cwru", f"{name}.csv"), skiprows=1).reshape(-1, rate // 2)
        found = [vibration_features(part, rate, fault_frequencies=RACES) for part in samples]
        return np.array([[f["envelope_inner"], f["envelope_outer"]] for f in found])

    inner, outer = envelopes("inner_race_007", RATE), envelopes("outer_race_007", RATE)
    assert (inner[:, 0] > 1.5 * inner[:, 1]).all()
    assert (outer[:, 1] > 1.5 * outer[:, 0]).all()
    assert 5 * envelopes("normal", 48_000).max() < min(inner[:, 0].min(), outer[:, 1].min())


def test_what_cannot_be_told_is_left_out():
    assert vibration_features([], RATE) == vibration_features([1.0], RATE) == {}
    assert vibration_features([0.1] * 7, RATE) == {"rms": 0, "peak": 0}
    faults = {"too_slow": 1.0, "too_fast": 5000.0}
    assert len(vibration_features(tone(50), RATE, {"too_narrow": (10.1, 10.2)}, faults)) == 4


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(deadline=None, max_examples=150)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=200), st.floats(1e-300, 1e300))
def test_finite_samples_give_finite_features(samples, rate):
    features = vibration_features(samples, rate, {"all": (0, rate)}, {"fault": rate / 9})
    assert all(math.isfinite(value) and value >= 0 for value in features.values())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, math.nan], 1), "finite numbers"),
        (([[1, 2], [3, 4]], 1), "flat list"),
        ((["a", "b"], 1), "flat list"),
        (([1, 2], 0), "sample_rate"),
        (([1, 2], 1, {"b": (2, 1)}), "band 'b'"),
        (([1, 2], 1, {}, {"f": -1}), "frequency 'f'"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        vibration_features(*arguments)
