import json
from itertools import combinations

import numpy as np
import pytest

from wearcast import InputError
from wearcast.diagnostics import Candidate, Classifier, design_network
from wearcast.diagnostics.detection import hits_needed
from wearcast.diagnostics.selection import search
from wearcast.diagnostics.selection.folds import assign_folds

NAMES = ["left", "right", "both", "left_too", "idle"]


def pump(rows=100, seed=0):
    """``left`` and ``right`` each show one fault, and ``both`` shows the two."""
    centres = np.repeat([[0, 0, 0, 0, 0], [9, 0, 9, 9, 0], [0, 9, -9, 0, 0]], rows, axis=0)
    values = centres + np.random.default_rng(seed).normal(size=centres.shape)
    return np.repeat(["ok", "a", "b"], rows), values, NAMES


def priced(**changes):
    costs = {"left": 2, "right": 2, "both": 5, "left_too": 3, "idle": 1}
    return [Candidate(name, **{"cost": cost, **changes.get(name, {})}) for name, cost in costs.items()]


def random_problem(seed, width):
    chance = np.random.default_rng(seed)
    truth = np.repeat(range(4), 40)
    values = chance.normal(0, 2.2, (4, width))[truth] + chance.normal(size=(160, width))
    costs = chance.integers(1, 9, width)
    owners = [i - 1 if i % 4 == 3 else i for i in range(width)]
    candidates = [Candidate(f"c{i}", float(costs[owner]), f"s{owner}") for i, owner in enumerate(owners)]
    return truth, values + chance.normal(size=(160, 1)), candidates


def brute_force(truth, values, candidates, needed, redundant):
    fold, passes = assign_folds(truth, None)[0], {(): False}
    networks = [
        n for size in range(1, len(candidates) + 1) for n in combinations(range(len(candidates)), size)
    ]
    for network in networks:
        rows, hits = values[:, network], 0
        for out in (fold == f for f in range(5)):
            classifier = Classifier.fit(truth[~out], rows[~out], list(map(str, network)))
            hits += classifier.evaluate(truth[out], rows[out]).counts.diagonal()
        passes[network] = (hits >= needed).all()
    costs = []
    for network in filter(passes.get, networks):
        bought = {candidates[i].sensor: candidates[i].cost for i in network}
        left = [tuple(i for i in network if candidates[i].sensor != lost) for lost in bought]
        if not redundant or all(map(passes.get, left)):
            costs.append(sum(bought.values()))
    return min(costs, default=None)


@pytest.mark.parametrize(("seed", "redundant"), [(0, False), (1, False), (2, False), (3, True), (4, True)])
def test_a_small_search_equals_brute_force(seed, redundant):
    truth, values, candidates = random_problem(seed, 7)
    names = [candidate.name for candidate in candidates]
    design = design_network(truth, values, names, target=0.75, candidates=candidates, redundant=redundant)
    assert design.exact
    least = brute_force(truth, values, candidates, hits_needed(40, 0.75, 0.95), redundant)
    assert (design.cost if design.margin_met else None) == least


@pytest.mark.parametrize("seed", range(8))
def test_the_genetic_search_equals_enumeration(seed, monkeypatch):
    truth, values, candidates = random_problem(seed, 12)
    problem = (truth, values, [candidate.name for candidate in candidates])
    options = {"target": 0.85, "candidates": candidates, "redundant": seed % 2 == 1}
    enumerated = design_network(*problem, **options)
    monkeypatch.setattr(search, "_ENUMERABLE", 0)
    evolved = design_network(*problem, **options, seed=seed)
    assert (evolved.cost, evolved.met, evolved.exact, enumerated.exact) == (
        enumerated.cost,
        True,
        False,
        True,
    )


def test_a_large_search_is_seeded_and_reports_progress():
    truth, values, candidates = random_problem(0, 60)
    values[np.random.default_rng(0).random(values.shape) < 0.01] = np.nan
    problem, calls = (truth, values, [candidate.name for candidate in candidates]), []
    one = design_network(*problem, effort=0.1, seed=5, progress=lambda *call: calls.append(call))
    assert one.met
    assert one.to_json() == design_network(*problem, effort=0.1, seed=5).to_json()
    assert calls
    assert all(done <= total for _, done, total in calls)


@pytest.mark.parametrize(
    ("options", "sensors", "cost"),
    [
        ({}, ("both",), 1),
        ({"candidates": priced()}, ("left", "right"), 4),
        ({"candidates": priced(left={"sensor": "x"}, right={"sensor": "x"})}, ("left", "right"), 2),
        ({"candidates": priced(right={"excluded": True})}, ("both",), 5),
        ({"candidates": priced(left_too={"required": True})}, ("right", "left_too"), 5),
        ({"candidates": priced(right={"noise": 9})}, ("both",), 5),
        ({"candidates": priced(), "redundant": True}, ("left", "right", "both"), 9),
        ({"candidates": priced()[:2]}, ("left", "right"), 4),  # "both" has no price
    ],
)
def test_costs_and_constraints(options, sensors, cost):
    design = design_network(*pump(), **options)
    assert (design.sensors, design.cost, design.met, design.confused) == (sensors, cost, True, {})


def test_the_curve_rises_with_cost():
    curve = design_network(*pump(), candidates=priced()).curve
    assert [point.cost for point in curve][:2] == [1, 2]
    assert (np.diff([(point.cost, point.detectability) for point in curve], axis=0) > 0).all()
    assert (curve[-1].cost, curve[-1].detectability) == (4, 1)


@pytest.mark.parametrize("idle", [0, 30])
def test_out_of_reach_names_the_confused_and_buys_little_luck(idle):
    states, values, _ = pump(300)
    values = np.column_stack([values[:, 0], np.random.default_rng(1).normal(size=(900, idle + 1))])
    design = design_network(states, values, [f"c{i}" for i in range(idle + 2)], effort=0.05)
    assert (design.met, design.confused) == (False, {"ok": ["b"], "b": ["ok"]})
    assert design.sensors[0] == "c0"
    assert design.cost <= 2
    below_the_curve = design.curve[-1].detectability > min(design.validation.detectability.values()) + 1e-9
    assert any("worst state alone" in note for note in design.notes) == below_the_curve


def test_a_budget_caps_the_cost():
    design = design_network(*pump(), candidates=priced(), budget=3)
    assert (design.cost, design.met) == (2, False)


def test_the_margin_is_given_up_only_when_it_cannot_be_had():
    states, values = np.repeat(["ok", "worn"], 100), np.random.default_rng(0).normal(size=(200, 2))
    values[100:] += 20
    values[[10, 50, 90], 0] += 20  # the cheap sensor gets 97 of 100 right
    problem, candidates = (states, values, ["cheap", "dear"]), [Candidate("cheap", 1), Candidate("dear", 5)]
    careful = design_network(*problem, candidates=candidates)
    assert (careful.sensors, careful.margin_met) == (("dear",), True)
    assert "cost 1 reaches the target too" in careful.notes[0]
    assert design_network(*problem, candidates=candidates, confidence=0.5).sensors == ("cheap",)
    forced = design_network(*problem, candidates=candidates, budget=2)
    assert (forced.sensors, forced.met, forced.margin_met) == (("cheap",), True, False)


def test_groups_expose_a_sensor_that_only_identifies_the_machine():
    chance, machine = np.random.default_rng(0), np.tile(range(4), 100)
    states = machine % 2
    values = np.column_stack([np.array([-30, 0, 30, 0.5])[machine], states * 9]) + chance.normal(
        size=(400, 2)
    )
    options = {"candidates": [Candidate("offset", 1), Candidate("wear", 2)]}
    assert design_network(states, values, ["offset", "wear"], **options).sensors == ("offset",)
    assert design_network(states, values, ["offset", "wear"], groups=machine, **options).sensors == ("wear",)


def test_test_rows_are_only_reported_on():
    states, values, _ = pump(seed=1)
    values[:, 2] = 0  # the chosen sensor is dead in the test
    alone = design_network(*pump()).to_json()
    tested = design_network(*pump(), test=(states[:200], values[:200])).to_json()
    for key in ("sensors", "met", "validation", "curve", "networks_tried"):
        assert tested[key] == alone[key]
    assert (tested["measured_on"], tested["detectability"]) == ("test", {"ok": 1, "a": 0})
    assert json.loads(json.dumps(tested, allow_nan=False))["pod"] == [[1, 0, 0], [1, 0, 0], [None] * 3]


def test_three_rows_a_state_are_enough():
    assert design_network(*pump(rows=3)).sensors == ("both",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 95}, "at most 1"),
        ({"confidence": 1}, "confidence"),
        ({"blocks": 1}, "blocks"),
        ({"groups": [1, 2]}, "but 2 groups"),
        ({"test": (["bent"], np.zeros((1, 5)))}, "not seen in training: 'bent'"),
        ({"candidates": [Candidate("lfet")]}, "did you mean 'left'"),
        ({"candidates": [Candidate("left")] * 2}, "more than once"),
        ({"candidates": priced(left={"sensor": "x"}, both={"sensor": "x"})}, "two costs: 2 and 5"),
        ({"candidates": [Candidate(name, excluded=True) for name in NAMES]}, "every sensor is excluded"),
        ({"candidates": priced()[:1], "redundant": True}, "two physical sensors"),
        ({"candidates": priced(both={"required": True}), "budget": 4}, "cheapest network costs 5"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        design_network(*pump(), **options)
