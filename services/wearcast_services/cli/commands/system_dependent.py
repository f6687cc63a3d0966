"""``wearcast system`` for failure modes that depend on each other."""

from typing import Any, cast

import click

import wearcast
from wearcast import InputError
from wearcast.systems import CIMatrix, Structure, cim
from wearcast_services.cli.options.models import METHOD_NAMES, analysed_inputs
from wearcast_services.cli.render.output import note, print_table, show
from wearcast_services.config.models.model_file import ModelFile


def dependent_report(
    structure: Structure, model: ModelFile, method: str, draws: int, seed: int, paths: bool
) -> dict[str, Any]:
    """The headline is Monte Carlo's figure where there is one, since CIM only approximates it."""
    if model.samples:
        raise InputError("a system's inputs need distributions; `wearcast design` takes samples")
    if model.ci_matrix:
        matrix, simulated = CIMatrix(model.ci_matrix.components, model.ci_matrix.values), None
    else:
        inputs = analysed_inputs(model, model.time or 0.0)
        modes = wearcast.design.failure_modes(
            structure, model.limit_states, inputs, method=cast(Any, method), draws=draws, seed=seed
        )
        matrix, simulated = modes.matrix, modes.monte_carlo
    try:
        result = cim(structure, matrix)
        report: dict[str, Any] = {"reliability": result.reliability, "method": "cim"}
        report |= {"cim": result.reliability, "first_order": result.first_order}
        report |= {"second_order": result.second_order}
    except InputError as error:
        if simulated is None:
            raise
        note(f"{error}.")
        result, report = None, dict.fromkeys(["reliability", "method", "cim", "first_order", "second_order"])
    report["monte_carlo"] = simulated and {
        "reliability": simulated.reliability,
        "interval": [1 - end for end in reversed(simulated.interval or ())],
        "draws": draws,
    }
    if simulated:
        report |= {"reliability": simulated.reliability, "method": "monte_carlo"}
    report["failure_probability"] = 1 - report["reliability"]
    report["components"] = dict(zip(matrix.components, matrix.values.diagonal().tolist(), strict=True))
    origin = "given" if model.ci_matrix else method
    report["ci_matrix"] = {"components": matrix.components, "values": matrix.values, "method": origin}
    if paths:
        estimates = iter(result.paths if result else ())
        report["paths"] = [
            {"working": path.working, "failed": path.failed, "probability": next(estimates, None)}
            for path in structure.path_sets()
        ]
    return report


def print_dependent(report: dict[str, Any]) -> None:
    rows: list[tuple[Any, ...]] = []
    if simulated := report["monte_carlo"]:
        label = f"Monte Carlo, {simulated['draws']:,} draws (95 %)"
        rows.append((label, simulated["reliability"], *simulated["interval"]))
    if report["cim"] is not None:
        rows.append(("CIM", report["cim"], None, None))
        rows += [(f"{order}-order bounds", None, *report[f"{order}_order"]) for order in ("second", "first")]
    click.echo(f"Reliability {show(report['reliability'])}, by {METHOD_NAMES.get(report['method'], 'CIM')}\n")
    print_table(["method", "reliability", "from", "to"], rows)
    matrix = report["ci_matrix"]
    origin = f", by {METHOD_NAMES[matrix['method']]}" if matrix["method"] in METHOD_NAMES else ""
    if len(matrix["components"]) > 12:  # too wide to read; the JSON has it
        click.echo()
        print_table(["component", f"reliability{origin}"], report["components"].items())
        return
    click.echo(f"\nCI matrix{origin}: reliabilities on the diagonal; above it, P(just one of two fails)")
    print_table(
        ["", *matrix["components"]],
        [
            (name, *[""] * row, *matrix["values"][row, row:].round(4).tolist())
            for row, name in enumerate(matrix["components"])
        ],
    )
