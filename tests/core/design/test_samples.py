import numpy as np
import pytest

from wearcast import InputError
from wearcast.design import Normal, Samples, Target, pass_probabilities, sample_reliability
from wearcast.design.rbdo.targets import failures_allowed, size_needed
from wearcast.reliability import Reliability

WANG = {  # Wang 2008, Table 2: x1 and its R_k
    2.9277: 0.97807, 2.7605: 0.76836, 2.775: 0.80247, 3.1006: 0.99929, 2.8175: 0.88239,
    2.5933: 0.24267, 3.1047: 0.99936, 2.9604: 0.98775, 3.1706: 0.99986, 2.9354: 0.98082,
    3.4741: 1.00000, 2.9575: 0.98709, 2.9029: 0.96671, 2.9430: 0.98323, 2.8196: 0.88559,
    2.9706: 0.98986, 2.7157: 0.64237, 2.6738: 0.50406, 2.8869: 0.95693, 2.8185: 0.88392,
}  # fmt: skip


def test_wangs_twenty_samples():
    inputs = {"x2": Normal(2.8, 0.2), "g0": Normal(2, 0.05)}
    evidence = sample_reliability(
        lambda x1, x2, g0: 3 - x1**2 * x2 / 20 - g0, inputs, Samples({"x1": list(WANG)})
    )
    assert evidence.passes[0] == pytest.approx(0.97807, abs=5e-6)
    assert evidence.passes == pytest.approx(list(WANG.values()), abs=2e-4)  # x1 is printed to four places
    assert (evidence.posterior.successes, evidence.posterior.failures) == pytest.approx(
        (18.4408, 3.5592), abs=5e-5
    )
    assert evidence.posterior.bayesian_reliability() == pytest.approx(0.67701, abs=5e-6)
    assert (evidence.measurements, evidence.independent_trials) == (20, 20)


@pytest.mark.parametrize(("rows", "trials", "confidence"), [(5, 15, 0.75414), (10, 30, 0.99284)])
def test_hans_crossed_samples(rows, trials, confidence):
    p1 = [-8.082, -8.241, -8.206, -8.240, -8.292, -8.204, -8.194, -8.016, -8.198, -8.208]
    p2 = Samples({"p2": [2.165, 2.222, 2.1951, 0.041, 0.009, -0.014]}, time=[0, 0, 0, 1, 1, 1])
    evidence = sample_reliability("1 - 80 / (p1^2 + 8 * p2 - 6)", {}, [Samples({"p1": p1[:rows]}), p2])
    assert (len(evidence.passes), evidence.passes.sum()) == (trials, trials - 3)
    assert evidence.posterior.confidence_range(0.7) == pytest.approx(confidence, abs=5e-6)
    assert (evidence.measurements, evidence.independent_trials) == (rows + 3, 3)


def test_inputs_measured_together_stay_paired_and_a_prior_counts():
    paired = Samples({"load": [1, 5], "strength": [2, 6]})
    evidence = sample_reliability("load <= strength", {}, paired, prior=Reliability(9, 2))
    assert (evidence.posterior.successes, evidence.posterior.failures) == (11, 2)


def test_room_for_failures_agrees_with_the_beta_posterior():
    assert failures_allowed(Target(0.9, 0.99), 25, 25) is None
    assert size_needed(Target(0.9, 0.99), 0, 25) == 43
    allowed = failures_allowed(Target(0.8), 50, 50)
    assert Reliability().update(50, allowed).bayesian_reliability() == pytest.approx(0.8)
    # The best that fifty trials can show (Wang 2010, §4.4.1).
    for best, confidence in [(0.94295, 0.95), (0.91940, None)]:
        assert failures_allowed(Target(best - 1e-5, confidence), 50, 50) is not None
        assert failures_allowed(Target(best + 1e-5, confidence), 50, 50) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Samples({"a": []}), "one or more finite"),
        (lambda: Samples({"a": [1, np.nan]}), "one or more finite"),
        (lambda: Samples({"a": ["x"]}), "must be numbers"),
        (lambda: Samples({"a": [1, 2]}, time=[0]), "2 of a, 1 of time"),
        (lambda: sample_reliability("a", {"a": 1}, Samples({"a": [1]})), "defined twice"),
        (lambda: sample_reliability("b", {"b": 1}, Samples({"a": [1]})), "none of the sampled"),
        (lambda: sample_reliability("a", {}, Samples({"a": [1]}, [2]), time=3), "not measured at time 3"),
        (lambda: sample_reliability("a", {}, [Samples({n: range(50)}) for n in "abc"]), "125,000 trials"),
        (lambda: pass_probabilities("u / a", {"u": Normal(1, 1)}, {"a": 0}), "not a finite number at"),
        (
            lambda: pass_probabilities("sqrt(u) - a", {"u": Normal(3, 1)}, {"a": 1}),
            "not a finite number at u = -",
        ),
    ],
)
def test_bad_samples_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
