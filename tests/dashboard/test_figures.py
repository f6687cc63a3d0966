import numpy as np
import pytest
from scipy import stats

from wearcast_dashboard import words
from wearcast_dashboard.api import is_loopback
from wearcast_dashboard.charts.population import relative_density
from wearcast_dashboard.views.model_quality import share_range


@pytest.mark.parametrize(
    ("parameters", "peer"),
    [
        ({"shape": 37.5, "rate": 5.6e5}, stats.gamma(37.5, scale=1 / 5.6e5)),
        ({"shape": 0.5, "rate": 100}, stats.gamma(0.5, scale=0.01)),
        ({"successes": 5070, "failures": 39.4}, stats.beta(5070, 39.4)),
        ({"successes": 19.6, "failures": 0.4}, stats.beta(19.6, 0.4)),
    ],
)
def test_belief_curves_have_scipys_shape(parameters, peer):
    low, high = peer.ppf([0.05, 0.95])
    x = np.linspace(low, high, 101)
    drawn = relative_density(parameters, x, {"p05": low, "p95": high})
    assert drawn == pytest.approx(peer.pdf(x) / peer.pdf(x).max())


@pytest.mark.parametrize(("held", "lives"), [(0, 3), (34, 38), (10, 10)])
def test_the_range_of_a_share_is_wilsons(held, lives):
    peer = stats.binomtest(held, lives).proportion_ci(0.9, "wilson")
    assert share_range(held / lives, lives) == pytest.approx({"p05": peer.low, "p95": peer.high}, abs=1e-4)


def test_an_estimate_is_never_worded_as_a_certainty():
    assert [words.percent(p) for p in (0, 0.5, 0.9951)] == ["under 1 %", "50 %", "over 99 %"]
    assert [words.fine_percent(p) for p in (0.86, 0.9923, 1)] == ["86 %", "99.23 %", "over 99.9999 %"]
    assert words.chance_span({"mean": 0.98, "p05": 0.918, "p95": 0.99998}) == "91.8 to over 99.9 %"


def test_loopback_hosts():
    assert all(
        is_loopback(f"//{host}") for host in ("localhost:8701", "LOCALHOST", "127.0.0.1:1", "[::1]:8701")
    )
    assert not any(is_loopback(f"//{host}") for host in ("", "[", "127.0.0.1.example", "192.0.2.1:8701"))
