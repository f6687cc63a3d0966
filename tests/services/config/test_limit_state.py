import subprocess
import sys

import pytest

from wearcast import InputError
from wearcast_services.config.loading import convert
from wearcast_services.config.models.limit_state import LimitStateSettings
from wearcast_services.config.models.structure import structure_of

INPUTS = {"x2": {"mean": 2.8, "sd": 0.2}, "g0": {"mean": 2, "sd": 0.05}, "k": 20}


def settings(expression, **keys):
    return convert({"expression": expression, **keys}, LimitStateSettings, "fleet.toml")


def test_a_measurement_passes_with_wangs_probability():
    limit_state = settings("3 - x1^2 * x2 / k <= g0", inputs=INPUTS)
    assert limit_state.measured == ("x1",)
    assert limit_state.pass_probability({"x1": 2.9277, "x2": 0, "other": 1}) == pytest.approx(
        0.97807, abs=5e-6
    )


def test_with_no_random_input_a_measurement_passes_or_fails():
    assert [settings("'oil temp' <= 90").pass_probability({"oil temp": t}) for t in (90, 91)] == [1, 0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "needs a value for x1"),
        ({"x1": 0}, "not a finite number"),
        ({"x1": float("nan")}, "finite numbers"),
    ],
)
def test_a_measurement_that_gives_no_probability_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        settings("x2 / x1 <= g0", inputs=INPUTS).pass_probability(values)


@pytest.mark.parametrize(
    ("expression", "keys", "message"),
    [
        ("x1 *", {}, "character 5"),
        ("x1 * x3 <= g0", {"inputs": INPUTS}, "doesn't use the input 'x2'"),
        ("x2 <= g0", {"inputs": INPUTS}, "needs a measured name"),
        (
            "x1 * x2 <= g0",
            {"inputs": INPUTS, "correlation": [["x1", "x2", 0.5]]},
            "unknown random input 'x1'",
        ),
    ],
)
def test_bad_settings_are_refused_when_the_config_is_read(expression, keys, message):
    with pytest.raises(InputError, match=message):
        settings(expression, **keys)


def test_a_structure_is_built_once():
    assert structure_of(None, [["a", 1, 2]]) is structure_of(None, (("a", 1, 2),))


def test_importing_the_settings_loads_neither_scipy_nor_numba():
    code = (
        "import sys; from wearcast_services.config.models import limit_state, structure; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "numba"} & set(loaded.split())
