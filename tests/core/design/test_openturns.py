"""Cross-checks against an independent implementation."""

import math

import numpy as np
import pytest

from wearcast.design import Gumbel, Inputs, Lognormal, Normal, Uniform, Weibull, form, monte_carlo, sorm

ot = pytest.importorskip("openturns")

OURS = {"a": Normal(10, 1), "b": Lognormal(20, 4), "c": Uniform(1, 2), "d": Gumbel(30, 6), "e": Weibull(6, 3)}
CASES = [("d * c - a * b * e / 4", 0.0), ("d * c - a * b * e / 4", 0.6), ("d^2 / b + c - a * e - 120", -0.4)]


def their_event(text, rho):
    marginals = [
        ot.Normal(10, 1),
        ot.LogNormalMuSigma(20, 4).getDistribution(),
        ot.Uniform(1, 2),
        ot.GumbelMuSigma(30, 6).getDistribution(),
        ot.WeibullMin(3, 6),
    ]
    # OpenTURNS takes the copula's correlation. Between a normal and a lognormal it has a closed form.
    correlation = ot.CorrelationMatrix(5)
    correlation[0, 1] = rho * 0.2 / math.sqrt(math.log1p(0.2**2))
    joint = ot.JointDistribution(marginals, ot.NormalCopula(correlation))
    output = ot.CompositeRandomVector(ot.SymbolicFunction(list(OURS), [text]), ot.RandomVector(joint))
    return joint, ot.ThresholdEvent(output, ot.Greater(), 0)


@pytest.mark.parametrize(("text", "rho"), CASES)
def test_form_and_sorm(text, rho):
    joint, event = their_event(text, rho)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    solver.setMaximumCallsNumber(100_000)
    solver.setMaximumIterationNumber(1000)
    analysis = ot.SORM(solver, event)
    analysis.run()
    theirs, inputs = analysis.getResult(), Inputs(OURS, {("a", "b"): rho})
    ours = form(text, inputs)
    assert ours.index == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=1e-5)
    assert list(ours.design_point.values()) == pytest.approx(theirs.getPhysicalSpaceDesignPoint(), rel=1e-3)
    expected = theirs.getEventProbabilityHohenbichler()
    assert sorm(text, inputs).failure_probability == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("text", "rho"), CASES)
def test_monte_carlo(text, rho):
    ot.RandomGenerator.SetSeed(0)
    text, draws = f"{text} + 50", 100_000
    theirs = np.mean(their_event(text, rho)[1].getSample(draws))
    ours = monte_carlo(text, Inputs(OURS, {("a", "b"): rho}), draws=400_000).failure_probability
    assert ours == pytest.approx(theirs, abs=4 * math.sqrt(theirs * (1 - theirs) / draws))
