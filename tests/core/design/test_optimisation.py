import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from wearcast import InputError
from wearcast.design import (
    LifeTarget,
    Lognormal,
    Normal,
    Problem,
    Samples,
    Target,
    Uniform,
    Variable,
    augment,
    monte_carlo,
    optimise,
    sample_reliability,
)
from wearcast.design.rbdo import search

P1 = Samples(
    {"p1": [10.0904503643930, 10.0976156668173, 9.92732444983415, 9.94977973640038, 10.0221900268462]}
)
P2 = Samples(
    {
        "p2": [
            *(4.96629747941365, 4.93917350485981, 4.95235028759231, 4.95077422452886, 5.07280252345102),
            *(1.85730226976286, 1.83792859681680, 1.81662297116417, 1.80236356335981, 1.86061889615533),
            *(0.654998664348164, 0.714295404951154, 0.683691751839027, 0.731012467314380, 0.662052501344433),
        ]
    },
    time=np.repeat([0, 1, 2], 5),
)
HAN = Problem(
    {"x": Variable(0, 40)},
    lambda x: -20 * (x - 15),
    {"g1": "-5 * (x * p1 - 50)", "g2": "1 - (x - p1 - 5)^3 - 50 * p2", "g3": "50 * (x - p2 - 2 * p1)"},
    inputs=lambda time: {"p1": Normal(10, 0.08), "p2": Normal(5 * math.exp(-time), 0.05)},
)
HAN_SAMPLED = replace(HAN, inputs={}, samples=[P1, P2])
LIFE = Target(0.9, 0.9, LifeTarget(horizon=10, fewer_than=5, reliability=0.9, confidence=0.9))
LOADS = Samples({"load": np.random.default_rng(0).normal(100, 10, 40)})
ROD = Problem(
    {"area": Variable(1, 9)}, "area", {"yield": "load <= area * stress"}, {"stress": Normal(50, 3)}, LOADS
)


def laboratory(seed):
    generator = np.random.default_rng(seed)

    def measure(names, time):
        return {"p1": generator.normal(10, 0.08), "p2": generator.normal(5 * math.exp(-(time or 0)), 0.05)}

    return measure


@pytest.mark.parametrize(
    ("problem", "target", "form", "optima"),
    [
        (HAN, None, "deterministic", (25, 20.677)),
        (HAN, Target(0.9), "rbdo", (24.785, 20.462)),
        (HAN, Target(0.95), "rbdo", (24.724, 20.401)),
        (HAN_SAMPLED, Target(0.9, 0.9), "bayesian", (24.794, 20.510)),
    ],
)
def test_hans_mathematical_case(problem, target, form, optima):
    for time, x in zip((0, 2), optima, strict=True):
        best = optimise(replace(problem, time=time), target)
        assert (best.form, best.advice) == (form, None)
        assert best.design["x"] == pytest.approx(x, abs=5e-4)
        assert best.objective == pytest.approx(-20 * (best.design["x"] - 15))
        assert [each.constraint for each in best.constraints if each.active] == ["g3"]
        assert max(each.margin for each in best.constraints) <= 0


def test_a_confidence_beyond_the_bound_gets_advice_and_no_design():
    best = optimise(HAN_SAMPLED, Target(0.9, 0.99))
    advice, support = best.advice, best.constraints[2].support
    assert (best.design, best.objective) == (None, None)
    assert (advice.constraint, advice.parameter, advice.count, advice.times) == ("g3", "p1", 4, ())
    assert "43 trials" in advice.reason
    assert support.confidence_bound == pytest.approx(0.935, abs=5e-4)
    assert (support.trials, support.measurements, support.independent_trials) == (25, 10, 5)


def test_the_most_sensitive_parameter_does_not_depend_on_units():
    samples = [Samples({"mm": [1000, 1200, 1400]}), Samples({"m": [1.0, 1.01, 1.02]}, time=[3, 3, 3])]
    problem = Problem({"x": Variable(0, 9)}, "x", {"g": "mm / 1000 + m <= x"}, samples=samples)
    assert optimise(problem, Target(0.9, 0.9)).advice.parameter == "mm"
    advice = optimise(replace(problem, constraints={"g": "mm / 1e6 + m <= x"}), Target(0.9, 0.9)).advice
    assert (advice.parameter, advice.times, advice.count) == ("m", (3,), 4)


def test_failures_that_no_design_avoids_ask_for_more_samples_not_a_new_design():
    loads = Samples({"load": [*np.linspace(1, 2, 24), 100]})
    problem = Problem({"x": Variable(0, 9)}, "x", {"g": "load <= x"}, samples=loads)
    count = optimise(problem, Target(0.9, 0.9)).advice.count
    shown = [stats.beta.sf(0.9, 1 + 0.96 * n, 1 + 0.04 * n) >= 0.9 for n in (24 + count, 25 + count)]
    assert shown == [False, True]


def test_life_data_needs_more_times_and_says_which():
    advice = optimise(HAN_SAMPLED, LIFE).advice
    limit = stats.gamma.ppf(0.1, 5) / 10  # the rate at which the fifth failure comes late enough
    assert 3 + advice.count == math.ceil(math.log(10) / limit - 1)
    assert (advice.constraint, advice.parameter, advice.times) == ("g3", "p2", (10, 6, 4, 8, 3, 5))


def test_life_data_allows_the_failures_that_its_gamma_posterior_has_room_for():
    best = optimise(HAN_SAMPLED, replace(LIFE, life=replace(LIFE.life, horizon=2)))
    limit = stats.gamma.ppf(0.1, 5) / 2
    allowed = max(k for k in range(20) if stats.gamma.cdf(limit, 1 + k, scale=1 / 4) >= 0.9)
    ceilings = np.sort(np.add.outer(P2.values["p2"], 2 * P1.values["p1"]), axis=None)
    assert (best.form, allowed) == ("life", 1)
    assert best.design["x"] == pytest.approx(ceilings[allowed])


def test_bayesian_rbdo_and_its_sensitivity_match_closed_forms():
    def passed(area):
        return stats.norm.sf(LOADS.values["load"] / area, 50, 3).sum()

    def index(area):
        return stats.norm.ppf((1 + passed(area)) / 42)

    area = optimize.brentq(
        lambda a: stats.beta.ppf(1 - 0.5 ** (1 / 40), 1 + passed(a), 41 - passed(a)) - 0.8, 1, 9
    )
    best = optimise(ROD, Target(0.8))
    (standing,) = best.constraints
    assert best.design["area"] == pytest.approx(area)
    assert 0.8 <= standing.support.bayesian_reliability < 0.8 + 1e-6
    assert standing.sensitivity["area"] == pytest.approx((index(area + 1e-5) - index(area)) / 1e-5, rel=1e-4)


def test_more_samples_bring_bayesian_rbdo_down_to_rbdo():
    known = replace(ROD, samples=(), inputs={"stress": Normal(50, 3), "load": Normal(100, 10)})
    areas = []
    for count in (25, 100, 900):
        loads = Samples({"load": stats.norm.ppf((np.arange(count) + 0.5) / count, 100, 10)})
        areas.append(optimise(replace(ROD, samples=loads), Target(0.9, 0.9), starts=1).design["area"])
    assert areas[0] > areas[1] > areas[2] > optimise(known, Target(0.9)).design["area"] > 0.99 * areas[2]


def test_many_samples_and_several_random_inputs_agree_with_the_analysis():
    inputs = {"stress": Lognormal(50, 4), "error": Uniform(0.9, 1.1)}
    loads = Samples({"load": np.random.default_rng(1).gumbel(100, 8, 150)})
    problem = replace(
        ROD, constraints={"yield": "load <= area * error * stress"}, inputs=inputs, samples=loads
    )
    design = optimise(problem, Target(0.9, 0.95), starts=1).design
    posterior = sample_reliability(problem.constraints["yield"], inputs | design, loads).posterior
    assert posterior.bayesian_reliability(0.95) == pytest.approx(0.9, abs=3e-4)


def test_rbdo_of_random_design_variables_meets_its_target_in_simulation():
    def inputs(d1, d2):
        return {"x1": Normal(d1, 0.3), "x2": Normal(d2, 0.3)}

    constraints = {
        "g1": "x1^2 * x2 / 20 >= 1",
        "g2": "(x1 + x2 - 5)^2 / 30 + (x1 - x2 - 12)^2 / 120 >= 1",
        "g3": "x1^2 + 8 * x2 + 5 <= 80",
    }
    variables = {"d1": Variable(0, 10), "d2": Variable(0, 10)}
    targets = {"g1": Target(0.99), "g2": Target(0.95), "g3": Target(0.99)}
    best = optimise(Problem(variables, "x1 + x2", constraints, inputs), targets)
    assert [each.active for each in best.constraints] == [True, True, False]
    for name in ("g1", "g2"):
        low, high = monte_carlo(constraints[name], inputs(**best.design)).interval
        assert 0.99 * low < 1 - targets[name].reliability < 1.01 * high


@pytest.mark.parametrize(
    ("objective", "constraints", "high", "expected"),
    [
        ("(x - 2)^2 + (y - 1)^2", {}, 10, (2, 1)),
        ("100 * (y - x^2)^2 + (1 - x)^2", {}, 10, (1, 1)),
        ("abs(x - 2) + abs(y - 1)", {}, 10, (2, 1)),
        ("1e9 * (x + y)", {"g": "1e-9 / (x * y) <= 0.25e-9"}, 10, (2, 2)),
        ("x + y", {"g": "x * y >= 4"}, 1e4, (2, 2)),
        ("exp(x) + exp(y)", {"g": "x + y >= 2"}, 100, (1, 1)),
        ("x + y", {"g": "x >= 10"}, 10, (10, 0)),
        ("x + y", {"g": "log(x - 1) + log(y) >= 0"}, 10, (2, 1)),
        ("(x - 1)^2 * ((x - 6)^2 + 0.1) + y", {}, 10, (1, 0)),  # the first start finds the poorer minimum
    ],
)
def test_awkward_scales_kinks_and_undefined_regions(objective, constraints, high, expected):
    best = optimise(Problem(dict.fromkeys("xy", Variable(0, high)), objective, constraints))
    assert list(best.design.values()) == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(
    ("constraint", "reliability", "expected"),
    [
        ("v <= x", 0.999, 0.999),
        ("u <= x", 1 - 1e-9, stats.norm.isf(1e-9)),
        ("exp(9 * u) <= exp(9 * x)", 0.9, stats.norm.ppf(0.9)),
        ("min(u, 2) <= x", 0.999, 2),
    ],
)
def test_rbdo_finds_bounded_far_steep_and_flat_quantiles(constraint, reliability, expected):
    problem = Problem({"x": Variable(0, 10)}, "x", {"g": constraint}, {"u": Normal(0, 1), "v": Uniform(0, 1)})
    assert optimise(problem, Target(reliability), starts=1).design["x"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("start", [0, 5, 10])
@pytest.mark.parametrize("steepness", [3, 7, 9, 14, 25])
def test_a_steep_constraint_binds_at_the_same_design_from_either_side(steepness, start):
    constraint, exact = f"exp({steepness} * u) <= exp({steepness} * x)", stats.norm.ppf(0.9)
    variables = {"x": Variable(0, 10, start)}
    random = optimise(Problem(variables, "x", {"g": constraint}, {"u": Normal(0, 1)}), Target(0.9), starts=1)
    fixed = optimise(Problem(variables, "x", {"g": constraint}, {"u": exact}), starts=1)
    assert [random.design["x"], fixed.design["x"]] == pytest.approx([exact] * 2, abs=1e-5)


def test_several_samples_can_bind_at_once():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    points = Samples({"a": 3 + np.cos(angles), "b": 4 + np.sin(angles)})
    problem = Problem(
        dict.fromkeys("xyr", Variable(0, 9)), "r", {"g": "hypot(a - x, b - y) <= r"}, {}, points
    )
    assert list(optimise(problem, Target(0.9, 0.95)).design.values()) == pytest.approx([3, 4, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("problem", "target", "message"),
    [
        (replace(HAN, variables={"x": Variable(26, 40)}), None, "infeasible.*x = 26, misses g3 by 50"),
        (replace(HAN, variables={"x": Variable(24.9, 40)}), Target(0.9), "infeasible.*misses g3"),
        (replace(HAN_SAMPLED, variables={"x": Variable(25.1, 40)}), Target(0.9, 0.99), "infeasible"),
        (replace(HAN, constraints={"a": "x <= 1", "b": "x >= 2"}), None, "infeasible.*a by 0.5 and b by 0.5"),
        (replace(HAN, constraints={"a": "0 * x + 1"}), None, "infeasible"),
        (replace(HAN, objective="xx"), None, "the objective: unknown name 'xx'"),
        (replace(HAN, objective="log(-x - 1)"), None, "the objective is not a finite number"),
        (replace(HAN, samples=P1), None, "'p1' is defined twice"),
        (replace(HAN, variables={}), None, "needs variables"),
        (HAN, {"g4": Target(0.9)}, "unknown constraint 'g4'"),
        (HAN, {"g1": Target(0.9)}, "g2 has uncertain inputs"),
        (HAN, LIFE, "needs life data"),
    ],
)
def test_problems_with_no_answer_say_why(problem, target, message):
    with pytest.raises(InputError, match=message):
        optimise(problem, target)


def test_a_search_that_is_cut_short_gives_no_design(monkeypatch):
    monkeypatch.setattr(search, "_ITERATIONS", 1)
    with pytest.raises(InputError, match="did not converge"):
        optimise(Problem(dict.fromkeys("xy", Variable(-5, 3)), "100 * (y - x^2)^2 + (1 - x)^2", {}), starts=1)


def test_the_loop_measures_until_the_target_is_shown():
    result = augment(HAN_SAMPLED, Target(0.9, 0.99), laboratory(0))
    p1, p2 = result.problem.samples
    assert [(list(m.values), m.accepted) for m in result.measurements] == [(["p1"], True)] * 4
    assert result.optimum.design["x"] == pytest.approx(2 * p1.values["p1"].min() + p2.values["p2"][:5].min())
    assert result.stopped is None


def test_the_loop_adds_times_for_a_life_target():
    result = augment(HAN_SAMPLED, LIFE, laboratory(0), starts=1)
    assert sorted(m.time for m in result.measurements) == [3, 4, 5, 6, 8, 10]
    assert all(each.support.confidence >= 0.9 for each in result.optimum.constraints)
    assert result.optimum.design["x"] < 20  # p2 has decayed to nothing by then


@pytest.mark.parametrize("metropolis", [False, True])
def test_the_filter_is_opt_in_and_lists_what_it_rejects(metropolis):
    values = iter([9.0, 10.01, 10.02, 10.02, 10.02, 10.02])
    result = augment(HAN_SAMPLED, Target(0.9, 0.99), lambda *_: {"p1": next(values)}, metropolis=metropolis)
    assert [m.values for m in result.measurements if not m.accepted] == [{"p1": 9.0}] * metropolis
    assert (9.0 in result.problem.samples[0].values["p1"]) != metropolis


def test_measurements_are_kept_when_the_loop_ends_early():
    spent = augment(HAN_SAMPLED, Target(0.9, 0.99), laboratory(0), budget=2)
    assert (len(spent.measurements), spent.optimum.advice.count) == (2, 2)
    assert "budget of 2" in spent.stopped
    values = iter([10, math.nan])
    broken = augment(HAN_SAMPLED, Target(0.9, 0.99), lambda *_: {"p1": next(values)})
    assert (len(broken.problem.samples[0].values["p1"]), broken.optimum.design) == (6, None)
    assert "finite" in broken.stopped
