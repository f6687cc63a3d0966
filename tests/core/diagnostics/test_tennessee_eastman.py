import pytest

from benchmarks.sensors.data import TEP_SENSORS, tennessee_eastman
from tests.support.requirements import public_data
from wearcast.diagnostics import Candidate, Classifier, design_network


@pytest.fixture(scope="module")
def runs():
    return [tennessee_eastman(public_data("tep"), test=test) for test in (False, True)]


@pytest.mark.parametrize(("plain", "recognised"), [(True, 0.30), (False, 0.89)])
def test_the_plain_rule_favours_wide_states(runs, plain, recognised):
    classifier = Classifier.fit(*runs[0], TEP_SENSORS, plain=plain, shrinkage=0)
    assert classifier.evaluate(*runs[1]).detectability["normal"] == pytest.approx(recognised, abs=0.01)


def test_training_rows_flatter_and_validation_does_not(runs):
    (states, values), test = runs
    few = (states[::8], values[::8])
    flattered = Classifier.fit(*few, TEP_SENSORS, shrinkage=0)
    assert min(flattered.evaluate(*few).detectability.values()) == 1
    assert min(flattered.evaluate(*test).detectability.values()) < 0.7
    required = [Candidate(name, required=True) for name in TEP_SENSORS]
    assert not design_network(*few, TEP_SENSORS, candidates=required).met


def test_a_known_network_of_six(runs):
    (states, values), (test_states, test_values) = runs
    columns = [n - 1 for n in (17, 21, 34, 45, 51, 52)]
    classifier = Classifier.fit(states, values[:, columns], [TEP_SENSORS[i] for i in columns])
    assert min(classifier.evaluate(test_states, test_values[:, columns]).detectability.values()) >= 0.95


def test_the_design_holds_on_the_independent_run(runs):
    design = design_network(*runs[0], TEP_SENSORS, test=runs[1])
    assert design.met
    assert min(design.test.detectability.values()) >= 0.95


def test_the_best_six_sensors_hold_on_the_independent_run(runs):
    design = design_network(*runs[0], TEP_SENSORS, test=runs[1], budget=6)
    assert len(design.sensors) == 6
    assert min(design.test.detectability.values()) >= 0.95
