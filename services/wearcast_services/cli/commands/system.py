"""``wearcast system``."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import click

import wearcast
from wearcast import InputError
from wearcast.systems import CIMatrix, Structure, cim
from wearcast_services.cli.options.files import existing_file
from wearcast_services.cli.options.models import (
    METHOD_NAMES,
    analysed_inputs,
    draws_option,
    naming,
    seed_option,
    set_option,
)
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.models.model_file import ModelFile, load_model_file

_PATHS_LISTED = 10_000


@click.command()
@click.argument("file", type=existing_file)
@click.option("--paths", is_flag=True, help="List the disjoint path sets.")
@click.option(
    "--method",
    type=click.Choice(["monte-carlo", "edr", "form"]),
    default="monte-carlo",
    show_default=True,
    help="How limit states are turned into a CI matrix.",
)
@draws_option
@seed_option
@set_option
@json_option
@push_option
def command(
    file: Path,
    paths: bool,
    method: str,
    draws: int,
    seed: int,
    settings: dict[str, float],
    as_json: bool,
    gateway: str | None,
) -> None:
    """Compute the reliability of the system in FILE.

    \b
    FILE is TOML, with a structure (or edges) and each component's reliability:
        structure = "series(a, parallel(b, c))"
        [components]
        a = 0.99
        b = 0.9
        c = 0.9

    Edges run one way, unless the file says directed = false.

    For dependent failure modes, give [limit_states] and [inputs], or a [ci_matrix], instead of [components].
    """
    model = load_model_file(file, settings)
    with naming(file):
        structure = model.system()
        _check(model, structure, paths)
        if model.components:
            report = _exact_report(structure, model.components, paths)
        else:
            report = dependent_report(structure, model, method.replace("-", "_"), draws, seed, paths)
    if as_json:
        print_json(report)
    else:
        (_print_exact if model.components else print_dependent)(report)
        _print_paths(report.get("paths"))
    gauges = [Gauge("reliability", "The system's reliability.", report["reliability"])]
    for name, importance in report.get("importance", {}).items():
        gauges.append(Gauge("importance", "Birnbaum importance.", importance.birnbaum, {"component": name}))
    push(gateway, "system", gauges)


def _check(model: ModelFile, structure: Structure, paths: bool) -> None:
    rows = model.ci_matrix.components if model.ci_matrix else ()
    sources = [tuple(model.components), tuple(model.limit_states), rows]
    if len(given := [source for source in sources if source]) != 1:
        raise InputError("give exactly one of [components], [limit_states] and [ci_matrix]")
    if paths and structure.path_count() > _PATHS_LISTED:
        raise InputError(f"there are more than {_PATHS_LISTED:,} disjoint path sets; leave out --paths")
    used = set(structure.components)
    if unused := [name for name in given[0] if name not in used]:
        note(f"Not in the structure, so left out: {_listed(unused)}.")
    if irrelevant := structure.irrelevant():
        hint = " Edges run one way unless directed = false." if model.edges and model.directed else ""
        note(f"The system never depends on {_listed(irrelevant)}.{hint}")


def _exact_report(structure: Structure, reliabilities: dict[str, float], paths: bool) -> dict[str, Any]:
    report = {
        "reliability": structure.reliability(reliabilities),
        "failure_probability": structure.failure_probability(reliabilities),
        "method": "exact",
        "components": {name: reliabilities[name] for name in structure.components},
        "importance": structure.importance(reliabilities),
    }
    if paths:
        report["paths"] = [
            {
                "working": path.working,
                "failed": path.failed,
                "probability": math.prod(reliabilities[name] for name in path.working)
                * math.prod(1 - reliabilities[name] for name in path.failed),
            }
            for path in structure.path_sets()
        ]
    return report


def _print_exact(report: dict[str, Any]) -> None:
    click.echo(
        f"Reliability {show(report['reliability'])}, failure probability "
        f"{show(report['failure_probability'])}: exact for independent components\n"
    )
    ranked = sorted(report["importance"].items(), key=lambda item: -(item[1].criticality or 0))
    print_table(
        ["component", "reliability", "Birnbaum", "criticality"],
        [(name, report["components"][name], each.birnbaum, each.criticality) for name, each in ranked],
    )


def _print_paths(paths: list[dict[str, Any]] | None) -> None:
    if paths:
        click.echo()
        rows = [(_listed(path["working"]), _listed(path["failed"]), path["probability"]) for path in paths]
        print_table(["working", "failed", "probability"], rows)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "-"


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
