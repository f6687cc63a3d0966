import numpy as np
import pytest
from scipy import stats

from wearcast.prognostics import remaining_life
from wearcast.prognostics.degradation import model as degradation
from wearcast.prognostics.similarity import warnings
from wearcast_dashboard import words
from wearcast_dashboard.api import is_loopback
from wearcast_dashboard.charts.population import relative_density
from wearcast_dashboard.views.model_quality import share_range
from wearcast_dashboard.widgets.cells import risk_bound
from wearcast_services.engine.monitors.remaining_life import PRIOR_DOMINATES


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


def test_a_range_whose_ends_read_the_same_is_one_figure():
    assert words.span({"p05": 0.0471, "p95": 0.0474}, "hours") == "about 0.047 hours"
    assert words.chance_span({"mean": 0.012, "p05": 0.011, "p95": 0.013}) == "about 1 %"
    assert words.chance_span({"mean": 1, "p05": 1, "p95": 1}) == "over 99.9999 %"
    assert [words.share_between(*ends) for ends in ((0.011, 0.012), (0.3, 1))] == ["about 1 %", "30 to 100 %"]
    assert words.between(1234.5, None, "hours") == "at least 1,234 hours"


def test_no_number_has_an_exponent():
    assert words.span({"p05": 3.5e-5, "p95": 12.2}) == "0.000035 to 12"
    values = (0, -3.5e-7, 1234.56789, 99999.99, 2.5e9)
    assert list(map(words.reading, values)) == ["0", "-0.00000035", "1,234.57", "100,000", "2,500,000,000"]
    assert [words.share(part) for part in (0, 0.001, 0.999, 1)] == ["0 %", "under 1 %", "over 99 %", "100 %"]


def test_with_no_failure_the_chance_of_one_is_only_bounded():
    def after(hours):
        return risk_bound({"status": "running", "rul": None, "rate_bound": 3 / hours, "horizon": 100})

    assert after(10_000) == f"At most {np.ceil(100 * stats.expon(scale=10_000 / 3).cdf(100)):.0f} %"
    assert after(1 / 3) == "Too early to say"


def test_the_warnings_that_are_put_in_plain_words_are_the_models_own():
    texts = [text for module in (remaining_life, degradation, warnings) for text in vars(module).values()]
    assert set(words.WARNINGS) <= {PRIOR_DOMINATES, *(text for text in texts if isinstance(text, str))}
