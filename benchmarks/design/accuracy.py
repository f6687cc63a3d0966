"""Each approximate method against Monte Carlo, on the side-impact limit states at the example's design."""

from functools import partial
from pathlib import Path

from benchmarks.measure import report
from wearcast.design import edr, failure_modes, form, monte_carlo, pass_probabilities, sorm
from wearcast.systems import cim
from wearcast_services.cli.options.models import analysed_inputs
from wearcast_services.cli.render.output import print_table
from wearcast_services.config.models.model_file import load_model_file

SIDE_IMPACT = Path(__file__).parents[2] / "examples" / "design" / "side_impact.toml"
DRAWS = 20_000_000
METHODS = {"FORM": form, "SORM": sorm, "EDR 2n+1": partial(edr, per_axis=2), "EDR 4n+1": edr}


def main() -> None:
    model = load_model_file(SIDE_IMPACT, {})
    structure, inputs = model.system(), analysed_inputs(model, 0)
    rows, most = [], dict.fromkeys(METHODS, 0.0)
    for name, text in model.limit_states.items():
        failure = monte_carlo(text, inputs, draws=DRAWS).failure_probability
        if failure * DRAWS < 20:  # too few failures to judge by
            continue
        estimates = {label: method(text, inputs) for label, method in METHODS.items()}
        size = len(estimates["FORM"].design_point)
        cells = [f"{e.failure_probability / failure - 1:+.1%} ({e.evaluations})" for e in estimates.values()]
        lines = 1 - pass_probabilities(text, inputs, {})[0]
        rows.append(
            [name, size, failure, f"{(failure * DRAWS) ** -0.5:.1%}", *cells, f"{lines / failure - 1:+.1%}"]
        )
        most = {label: max(most[label], (e.evaluations - 1) / size) for label, e in estimates.items()}
    print("Error of the failure probability (and evaluations)")
    print_table(["limit state", "n", "Monte Carlo", "its error", *METHODS, "line sampling"], rows)
    report("EDR 2n+1, evaluations for each input", most["EDR 2n+1"], at_most=2)
    report("EDR 4n+1, evaluations for each input", most["EDR 4n+1"], at_most=4)
    for method in ("monte_carlo", "edr", "form"):
        modes = failure_modes(structure, model.limit_states, inputs, method=method)
        if modes.monte_carlo:
            report("System reliability, Monte Carlo", modes.monte_carlo.reliability)
        report(f"System reliability, CIM with a matrix by {method}", cim(structure, modes.matrix).reliability)


if __name__ == "__main__":
    main()
