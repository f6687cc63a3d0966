"""A million-draw analysis of the side-impact system beside OpenTURNS and NumPy, and one live measurement."""

import math
from pathlib import Path

import numpy as np
import openturns as ot

from benchmarks.measure import ratio, report, timings
from wearcast.design import Gumbel, Lognormal, Normal, Uniform, failure_modes, pass_probabilities
from wearcast.systems import cim
from wearcast_services.cli.options.models import analysed_inputs
from wearcast_services.config.models.model_file import load_model_file

SIDE_IMPACT = Path(__file__).parents[2] / "examples" / "design" / "side_impact.toml"
DRAWS = 1_000_000
MARGINALS = {
    Normal: ot.Normal,
    Lognormal: lambda mean, sd: ot.LogNormalMuSigma(mean, sd).getDistribution(),
    Uniform: lambda mean, sd: ot.Uniform(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3)),
    Gumbel: lambda mean, sd: ot.GumbelMuSigma(mean, sd).getDistribution(),
}
BLOCK = 10_000  # draws, which fit the processor's cache; OpenTURNS is slower with 1,000 or with them all


def numpy_draws(generator, each):
    if isinstance(each, Lognormal):
        variance = math.log1p((each.sd / each.mean) ** 2)
        return each.mean * np.exp(math.sqrt(variance) * generator.standard_normal(BLOCK) - variance / 2)
    if isinstance(each, Gumbel):
        logs = np.log(generator.standard_exponential(BLOCK))
        return each.mean - each.sd * math.sqrt(6) / math.pi * (logs + np.euler_gamma)
    if isinstance(each, Uniform):
        return generator.uniform(each.low, each.high, BLOCK)
    return generator.normal(each.mean, each.sd, BLOCK)


def main() -> None:
    model = load_model_file(SIDE_IMPACT, {})
    structure, inputs = model.system(), analysed_inputs(model, 0)

    def ours() -> float:
        modes = failure_modes(structure, model.limit_states, inputs, draws=DRAWS)
        cim(structure, modes.matrix)
        return modes.monte_carlo.reliability

    ot.TBB.Disable()  # one core, like the others
    joint = ot.JointDistribution(
        [MARGINALS[type(each)](each.mean, each.sd) for each in inputs._random.values()]
    )
    formulas = [" ".join(text.replace("<=", "-").split()) for text in model.limit_states.values()]
    function = ot.SymbolicFunction(list(inputs._random), formulas)

    expressions = [compile(text.replace("^", "**"), SIDE_IMPACT, "eval") for text in formulas]

    def with_openturns() -> float:
        values = (np.asarray(function(joint.getSample(BLOCK))) for _ in range(DRAWS // BLOCK))
        return sum(np.count_nonzero((each <= 0).all(axis=1)) for each in values) / DRAWS

    def with_numpy() -> float:
        generator, passed = np.random.Generator(np.random.SFC64(0)), 0
        for _ in range(DRAWS // BLOCK):
            values = {name: numpy_draws(generator, each) for name, each in inputs._random.items()}
            passed += np.count_nonzero(np.all([eval(code, values) <= 0 for code in expressions], axis=0))
        return passed / DRAWS

    np.testing.assert_allclose([with_openturns(), with_numpy()], ours(), atol=0.002)
    seconds, peer, by_hand = timings(ours, with_openturns, with_numpy)
    report("A million draws of ten limit states, with their CI matrix and CIM", seconds, "s", at_most=2)
    report("OpenTURNS's time over ours", ratio(peer, seconds), at_least=1)
    report("The time of NumPy code written for this one problem, over ours", ratio(by_hand, seconds))

    given = {"x2": Normal(2.8, 0.2), "g0": Normal(2, 0.05)}
    seconds = timings(
        lambda: pass_probabilities("3 - x1^2 * x2 / 20 <= g0", given, {"x1": 2.9277}), rounds=50
    )
    report("The chance that one live measurement passes, with two random inputs", seconds * 1000, "ms")


if __name__ == "__main__":
    main()
