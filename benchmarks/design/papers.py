"""The worked examples of Han 2013 and Wang 2010, by the commands, beside their published results."""

from pathlib import Path

from benchmarks.measure import figure, table
from tests.support.processes import cli_json

EXAMPLES = Path(__file__).parents[2] / "examples"
DESIGNS = {
    "Deterministic": ["han_distributions.toml", "--deterministic"],
    "RBDO, with a reliability of 0.9": ["han_distributions.toml"],
    "RBDO, with a reliability of 0.95": ["han_distributions.toml", "--target=0.95"],
    "Bayesian RBDO on his 5 × 5 samples, with a reliability and a confidence of 0.9": ["han_samples.toml"],
}
SYSTEMS = {  # the arguments, and then the results by CIM and by Monte Carlo in Wang 2010, §3.6
    "Ten bars, at 600 kN": (["systems/ten_bars.toml", "--set=mean_load=600"], 0.9069, 0.9192),
    "Ten bars, at 700 kN": (["systems/ten_bars.toml", "--set=mean_load=700"], None, None),
    "Side impact, eighth design": (["design/side_impact.toml"], 0.8814, 0.8815),
    "Side impact, with `--method edr`": (["design/side_impact.toml", "--method=edr"], None, None),
    "Side impact, with `--method form`": (["design/side_impact.toml", "--method=form"], None, None),
    "Transformer joints": (["systems/transformer.toml"], 0.763, 0.763),
}


def optima(file, *flags):
    reports = (cli_json("design", EXAMPLES / "design" / file, *flags, f"--set=time={t}") for t in (0, 2))
    return [figure(report["design"]["x"], digits=3) for report in reports]


def reliabilities(arguments, *published):
    report = cli_json("system", EXAMPLES / arguments[0], *arguments[1:])
    simulated = report["monte_carlo"] and report["monte_carlo"]["reliability"]
    values = report["cim"], *report["second_order"], simulated, *published
    return [None if value is None else figure(value, digits=4) for value in values]


if __name__ == "__main__":
    rows = [[name, *optima(*arguments)] for name, arguments in DESIGNS.items()]
    table("han", ["Form", "Optimum at time 0", "Optimum at time 2"], rows)
    table(
        "systems",
        [
            "Case",
            "CIM",
            "Lower bound",
            "Upper bound",
            "Monte Carlo",
            "Published CIM",
            "Published Monte Carlo",
        ],
        [[name, *reliabilities(*case)] for name, case in SYSTEMS.items()],
    )
