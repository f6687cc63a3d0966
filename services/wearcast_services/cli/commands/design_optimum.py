"""How ``wearcast design`` reports an optimisation."""

from dataclasses import asdict
from typing import Any

import click

from wearcast.design import Advice, Augmented, Optimum
from wearcast_services.cli.render.output import print_table, show

_FORMS = {
    "deterministic": "Deterministic",
    "rbdo": "RBDO",
    "bayesian": "Bayesian RBDO",
    "life": "Bayesian RBDO with life data",
}


def optimum_report(optimum: Optimum, augmented: Augmented | None) -> dict[str, Any]:
    report = {"status": "measure_more" if optimum.advice else "optimal", **asdict(optimum)}
    if augmented:
        report |= {"simulated_measurements": augmented.measurements, "stopped": augmented.stopped}
    return report


def print_optimum(optimum: Optimum, augmented: Augmented | None) -> None:
    if augmented:
        _print_measurements(augmented)
    if optimum.advice:
        _print_advice(optimum.advice)
    else:
        click.echo(f"{_FORMS[optimum.form]} optimum: objective {optimum.objective:.6g}\n")
        print_table(["variable", "value"], [(name, f"{x:.6g}") for name, x in (optimum.design or {}).items()])
    headers = ["constraint", "form", "margin", "active", "reliability"]
    headers += ["confidence", "wanted", "bound", "trials", "independent"]
    rows = []
    for each in optimum.constraints:
        row = [each.constraint, each.form, 0.0 if each.active else each.margin, "yes" * each.active]
        figures: list[Any] = [None] * 5
        if shown := each.support:
            figures = [shown.confidence, shown.confidence_wanted, shown.confidence_bound]
            figures += [shown.trials, shown.independent_trials]
        rows.append([*row, each.reliability, *figures])
    if rows:
        width = {"deterministic": 4, "rbdo": 5}.get(optimum.form, len(headers))
        click.echo()
        print_table(headers[:width], [row[:width] for row in rows])


def _print_advice(advice: Advice) -> None:
    inputs = " with ".join(filter(None, [advice.parameter, ", ".join(advice.together_with)]))
    times = ", ".join(f"{time:.6g}" for time in sorted(advice.times))
    when = (
        f", one at each of the times {times}" if len(advice.times) > 1 else f" at time {times}" * bool(times)
    )
    point = ", ".join(f"{name} = {value:.6g}" for name, value in advice.provisional.items())
    lines = [
        f"No design: the samples can't support the target of {advice.constraint}.",
        f"Why: {advice.reason}.",
        f"Measure next: {advice.count} more of {inputs}{when}.",
        f"The table is for a provisional design that is not shown to meet the target: {point}.",
    ]
    click.echo("\n".join(map(show, lines)))


def _print_measurements(augmented: Augmented) -> None:
    rows = [
        (
            ", ".join(f"{name} = {value:.6g}" for name, value in taken.values.items()),
            taken.time,
            "kept" if taken.accepted else "rejected by the filter",
        )
        for taken in augmented.measurements
    ]
    if rows:
        print_table(["simulated measurement", "time", ""], rows)
        click.echo()
    if augmented.stopped:
        click.echo(show(f"Stopped: {augmented.stopped}."))
