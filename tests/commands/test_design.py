from pathlib import Path

import pytest
from scipy import stats

from tests.support.processes import cli, cli_json

EXAMPLES = Path(__file__).parents[2] / "examples" / "design"
ROD = """
variables.area = { low = 1, high = 9 }
inputs.load = { distribution = "gumbel", mean = 100, sd = 10 }
limit_states.yield = "load / area <= 50"
"""


@pytest.fixture
def write(tmp_path):
    def written(text, name="design.toml"):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return path

    return written


def test_wangs_twenty_samples():
    result = cli_json("design", EXAMPLES / "twenty_samples.toml")["limit_states"]["g"]
    assert result["beta"] == pytest.approx({"successes": 18.4408, "failures": 3.5592}, abs=5e-5)
    assert result["bayesian_reliability"] == pytest.approx(0.67701, abs=5e-6)
    median = cli_json("design", EXAMPLES / "twenty_samples.toml", "--confidence", 0.5)["limit_states"]["g"]
    assert median["bayesian_reliability"] == pytest.approx(result["posterior"]["p50"])
    printed = cli("design", EXAMPLES / "twenty_samples.toml", "--target", 0.8).stdout
    assert "17.4408 of 20 trials pass" in printed
    assert "not shown; it takes 15 more trials" in printed


@pytest.mark.parametrize(
    ("file", "flags", "form", "x"),
    [
        ("han_distributions", ["--deterministic"], "deterministic", 25),
        ("han_distributions", ["--set", "time=2"], "rbdo", 20.462),
        ("han_distributions", ["--target", 0.95], "rbdo", 24.724),
        ("han_samples", [], "bayesian", 24.794),
        ("han_samples", ["--set", "time=2"], "bayesian", 20.510),
    ],
)
def test_hans_mathematical_case(file, flags, form, x):
    report = cli_json("design", EXAMPLES / f"{file}.toml", *flags)
    assert (report["status"], report["form"]) == ("optimal", form)
    assert report["design"]["x"] == pytest.approx(x, abs=5e-4)


def test_too_few_samples_give_advice_in_place_of_a_design():
    arguments = "design", EXAMPLES / "han_samples.toml", "--confidence", 0.99
    report, result = cli_json(*arguments), cli(*arguments)
    assert (report["status"], report["design"], report["objective"]) == ("measure_more", None, None)
    assert "Measure next: 4 more of p1." in result.stdout
    assert "25 trials reuse 10 measurements" in result.stderr
    assert (
        "6 more of p2, one at each of the times 3, 4, 5" in cli("design", EXAMPLES / "han_life.toml").stdout
    )


def test_a_given_design_is_held_to_its_life_target():
    arguments = "design", EXAMPLES / "han_life.toml", "--analyse", "--set", "x=21"
    life = cli_json(*arguments)["limit_states"]["g3"]["life"]
    assert (life["times"], life["failures"]) == ([0, 1, 2], 25)  # every trial at time 2 fails
    assert life["confidence"] == pytest.approx(
        stats.gamma.cdf(stats.gamma.ppf(0.1, 5) / 10, 26, scale=0.25), rel=1e-6, abs=0
    )
    assert "over its life: 25 failures at 3 times" in cli(*arguments).stdout


def test_the_optimum_is_pushed(monkeypatch):
    pushed = []
    monkeypatch.setattr(
        "prometheus_client.push_to_gateway", lambda _, job, registry, **__: pushed.append(registry)
    )
    cli("design", EXAMPLES / "han_distributions.toml", "--deterministic", "--push", "127.0.0.1:1")
    assert pushed[0].get_sample_value("wearcast_design_variable", {"variable": "x"}) == pytest.approx(25)


def test_augmentation_is_simulated_and_lists_what_the_filter_rejects():
    report = cli_json("design", EXAMPLES / "han_life.toml", "--augment", "--starts", 1)
    assert (report["status"], report["form"], len(report["simulated_measurements"])) == ("optimal", "life", 6)
    flags = "--confidence", 0.999, "--augment", "--metropolis", "--starts", 1
    printed = cli("design", EXAMPLES / "han_samples.toml", *flags).stdout
    assert "rejected by the filter" in printed
    assert "Bayesian RBDO optimum" in printed


def test_the_side_impact_optimum_meets_its_target_in_simulation():
    path = EXAMPLES / "side_impact.toml"
    best = cli_json("design", path, "--starts", 1)
    flags = [f"--set={name}={value}" for name, value in best["design"].items()]
    simulated = cli_json("design", path, "--analyse", "--method=monte-carlo", "--draws=300000", *flags)
    for each in best["constraints"]:
        assert simulated["limit_states"][each["constraint"]]["reliability"] == pytest.approx(
            0.9 if each["active"] else each["reliability"], abs=0.002
        )
    assert [c["constraint"] for c in best["constraints"] if c["active"]] == [
        "lower_rib",
        "pubis",
        "door_speed",
    ]


def test_maximising_with_a_target_for_one_limit_state(write):
    path = write(
        'maximize = "10 - area"\ntargets.yield.reliability = 0.99\nlimit_states.fits = "area <= 8"' + ROD
    )
    scale = 10 * 6**0.5 / 3.141592653589793
    area = stats.gumbel_r.ppf(0.99, 100 - 0.5772156649 * scale, scale) / 50
    report = cli_json("design", path)
    assert (report["design"]["area"], report["objective"]) == pytest.approx((area, 10 - area))


def test_an_analysis_shows_each_method_and_flags_those_that_go_wrong(write):
    path = write(
        """
        correlation = [["u", "v", 0.5]]
        inputs.u = { mean = 0, sd = 1 }
        inputs.v = { mean = 0, sd = 1 }
        inputs.w = { distribution = "uniform", low = 0, high = 1 }
        inputs.k = 2
        limit_states = { plane = "u + v <= 3", both_sides = "u^2 <= 4", bounded = "w <= 2", fixed = "k <= 1" }
        """
    )
    results = cli_json("design", path, "--draws", 100_000)["limit_states"]
    for method in ("monte_carlo", "form", "sorm", "edr", "edr_2n"):
        assert results["plane"]["estimates"][method]["index"] == pytest.approx(3**0.5, abs=0.02)
    assert results["both_sides"]["estimates"]["form"]["agrees"] is False
    assert results["bounded"]["estimates"]["form"]["reliability"] is None
    assert results["fixed"]["reliability"] == 0
    assert "disagrees with Monte Carlo" in cli("design", path, "--draws", 100_000).stdout
    refused = cli("design", path, "--method", "form")
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "limit state bounded: the search for the design point" in refused.stderr


def test_samples_come_from_a_table_and_update_a_field_prior(write):
    write("specimen;Load;strength\nA;1,5;2\nB;3,5;3\nC;2,5;4\n", "tests.csv")
    text = 'limit_states.g = "load <= strength"\nprior = { failures = 2, successes = 30 }\n'
    result = cli_json("design", write(text + 'samples = [{ file = "tests.csv" }]'))["limit_states"]["g"]
    assert (result["passes"], result["beta"]) == ([1, 0, 1], {"successes": 32, "failures": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no [limit_states]"),
        (ROD, "variables.area has no start"),
        ('minimise = "area"' + ROD, "yield has uncertain inputs, so it needs a target"),
        ('minimise = "aera"\ntarget.reliability = 0.9' + ROD, "unknown name 'aera'; did you mean 'area'"),
        ('minimise = "area"\ntarget.reliability = 90' + ROD, "target.reliability"),
        ('minimise = "area"\ntargets.yeild.reliability = 0.9' + ROD, "no such limit state"),
        ('minimise = "area"\ntarget.reliability = 0.9' + ROD.replace("9 }", "2 }"), "infeasible"),
        ('minimise = "area"' + ROD.replace("9 }", "0 }"), "variables.area: a variable needs"),
        ('minimise = "area"\nmaximise = "area"' + ROD, "not both"),
        ('limit_states.g = "pi - 4"\ninputs.pi = 5', "another name"),
        ('limit_states.g = "time"\ninputs.time = 5', "at the top of the file"),
        ('minimise = "1"', "no [variables]"),
        ("limit_states.g = \"open('x')\"", "limit_states.g: unknown function 'open'"),
        ('limit_states.g = "u"\ninputs.u = { mean = 1, sd = -1 }', "input u: sd must be"),
        ('limit_states.g = "u"\ninputs.u = { mean = 1 }', "takes mean and sd"),
        ('limit_states.g = "u"\ninputs.u = { distribution = "cauchy" }', "'cauchy'"),
        ('limit_states.g = "log(u)"\ninputs.u = { mean = 1, sd = 1 }', "not a finite number at u = -"),
        ('limit_states.g = "u"\nsamples = [{ file = "missing.csv" }]', "missing.csv"),
        ('limit_states.g = "u"\nsamples = [{ values.v = [1] }]', "samples[1]: no formula uses 'v'"),
        ('limit_states.g = "u"\ninputs.u = 1\nsamples = [{ values.u = [1] }]', "defined twice"),
    ],
)
def test_bad_files_get_one_clear_line(write, text, message):
    result = cli("design", write(text), "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "q=1"], "no variable, constant or component named 'q'"),
        (["--set", "x"], "NAME=NUMBER"),
        (["--set", "time=7"], "not measured at time 7, only at 0, 1, 2"),
        (["--metropolis"], "goes with --augment"),
        (["--method", "form"], "--method is for an analysis"),
    ],
)
def test_bad_flags(flags, message):
    result = cli("design", EXAMPLES / "han_samples.toml", *flags)
    assert result.exit_code != 0
    assert message in result.stderr
