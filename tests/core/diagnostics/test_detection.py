import numpy as np
import pytest
from scipy import stats

from wearcast.diagnostics.detection import hits_needed, tally


def test_intervals_are_jeffreys_for_scattered_misses():
    found = np.tile([0] * 9 + [1], 10)
    summary = tally(("a", "b"), np.zeros(100, int), found).intervals["a"]
    beta = stats.beta(90.5, 10.5)
    assert (summary.mean, summary.p05, summary.p95) == pytest.approx((beta.mean(), *beta.ppf([0.05, 0.95])))


def test_intervals_keep_their_cover_when_misses_come_in_runs():
    chance, covered = np.random.default_rng(0), 0
    for _ in range(300):
        found = np.repeat(chance.random(90) < 0.2, 10).astype(int)
        summary = tally(("a", "b"), np.zeros(900, int), found).intervals["a"]
        covered += summary.p05 < 0.8 < summary.p95
    assert 0.84 < covered / 300 < 0.96  # taken as independent, the rows would give 0.4


def test_blank_rows_are_misses_and_an_absent_state_has_no_figure():
    detection = tally(("a", "b", "c"), np.array([0, 0, 0, 0, 1]), np.array([0, 0, 2, -1, 1]))
    assert detection.detectability == {"a": 0.5, "b": 1}
    assert detection.confused(0.9) == {"a": ["c"]}


def test_hits_needed():
    hits = hits_needed(480, 0.95, 0.95)
    assert (
        stats.beta(hits + 0.5, 480.5 - hits).sf(0.95) >= 0.95 > stats.beta(hits - 0.5, 481.5 - hits).sf(0.95)
    )
    assert [hits_needed(100, 0.95, 0.5), hits_needed(10, 0.95, 0.95), hits_needed(50, 1, 0.5)] == [95, 10, 50]
