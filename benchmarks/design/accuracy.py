"""Each approximate method against Monte Carlo, on the side-impact limit states at the example's design."""

from functools import partial
from pathlib import Path

from benchmarks.measure import percent, table
from wearcast.design import edr, form, monte_carlo, pass_probabilities, sorm
from wearcast_services.cli.options.models import analysed_inputs
from wearcast_services.config.models.model_file import load_model_file

SIDE_IMPACT = Path(__file__).parents[2] / "examples" / "design" / "side_impact.toml"
DRAWS = 20_000_000
METHODS = {"FORM": form, "SORM": sorm, "EDR 2n+1": partial(edr, per_axis=2), "EDR 4n+1": edr}


def main() -> None:
    model = load_model_file(SIDE_IMPACT, {})
    inputs, rows = analysed_inputs(model, 0), []
    for name, text in model.limit_states.items():
        failure = monte_carlo(text, inputs, draws=DRAWS).failure_probability
        if failure * DRAWS < 20:  # too few failures to judge by
            continue
        estimates = [method(text, inputs).failure_probability for method in METHODS.values()]
        estimates.append(1 - pass_probabilities(text, inputs, {})[0])
        errors = [percent(estimate / failure - 1) for estimate in estimates]
        rows.append([f"`{name}`", failure, percent((failure * DRAWS) ** -0.5), *errors])
    table("methods", ["Limit state", "Monte Carlo", "Its standard error", *METHODS, "Line sampling"], rows)


if __name__ == "__main__":
    main()
