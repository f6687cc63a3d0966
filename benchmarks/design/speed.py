"""A million-draw analysis of the side-impact system beside OpenTURNS, and one live measurement."""

import math
from pathlib import Path

import numpy as np
import openturns as ot

from benchmarks.measure import best_time, report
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


def main() -> None:
    model = load_model_file(SIDE_IMPACT, {})
    structure, inputs = model.system(), analysed_inputs(model, 0)

    def ours() -> float:
        modes = failure_modes(structure, model.limit_states, inputs, draws=DRAWS)
        cim(structure, modes.matrix)
        return modes.monte_carlo.reliability

    joint = ot.JointDistribution(
        [MARGINALS[type(each)](each.mean, each.sd) for each in inputs._random.values()]
    )
    formulas = [" ".join(text.replace("<=", "-").split()) for text in model.limit_states.values()]
    function = ot.SymbolicFunction(list(inputs._random), formulas)

    def theirs(block: int) -> float:
        values = (np.asarray(function(joint.getSample(block))) for _ in range(DRAWS // block))
        return sum(np.count_nonzero((each <= 0).all(axis=1)) for each in values) / DRAWS

    report("Side impact, reliability by Wearcast", ours())
    report("Side impact, reliability by OpenTURNS", theirs(DRAWS))
    seconds = best_time(ours, 3)
    peer = min(best_time(lambda block=block: theirs(block), 2) for block in (10_000, DRAWS))
    report("A million draws of 10 limit states, with the CI matrix and CIM", seconds, "s", at_most=2)
    report("OpenTURNS, draws and symbolic functions alone, at its better block size", peer, "s")
    report("Wearcast's time over OpenTURNS's", seconds / peer, at_most=1)

    given = {"x2": Normal(2.8, 0.2), "g0": Normal(2, 0.05)}
    seconds = best_time(lambda: pass_probabilities("3 - x1^2 * x2 / 20 <= g0", given, {"x1": 2.9277}), 50)
    report("R_k of one measurement, with two random inputs", seconds * 1000, "ms")


if __name__ == "__main__":
    main()
