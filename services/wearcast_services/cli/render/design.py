"""How ``wearcast design`` prints an analysis and an optimum."""

from dataclasses import asdict
from typing import Any

import click

from wearcast.design import Advice, Augmented, Optimum
from wearcast_services.cli.options.models import METHOD_NAMES
from wearcast_services.cli.render.output import note, print_table, show

_NAMES = METHOD_NAMES | {"edr": "EDR, 4n+1", "edr_2n": "EDR, 2n+1"}
_FORMS = {
    "deterministic": "Deterministic",
    "rbdo": "RBDO",
    "bayesian": "Bayesian RBDO",
    "life": "Bayesian RBDO with life data",
}


def print_analysis(report: dict[str, Any]) -> None:
    rows, bayesian = [], {}
    for name, result in report["limit_states"].items():
        if result["method"] == "bayesian":
            bayesian[name] = result
        elif result["method"] == "deterministic":
            rows.append([name, "no random input", result["reliability"], None, None, 1, ""])
        for method, found in result.get("estimates", {}).items():
            figures = [
                found.get(key) for key in ("reliability", "failure_probability", "index", "evaluations")
            ]
            rows.append([name, _NAMES[method], *figures, _remark(found)])
    if rows:
        print_table(["limit state", "method", "reliability", "failure", "index", "evaluations", ""], rows)
    for name, result in bayesian.items():
        beta, summary = result["beta"], result["posterior"]
        lines = [
            f"{show(name)}: {result['passed']:.6g} of {result['trials']} trials pass",
            f"posterior Beta({beta['successes']:.6g}, {beta['failures']:.6g}): mean {show(summary.mean)}, "
            f"90 % from {show(summary.p05)} to {show(summary.p95)}",
            f"Bayesian reliability {show(result['bayesian_reliability'])}, "
            f"at confidence {show(result['confidence_wanted'])}",
        ]
        if "target" in result:
            more = result["trials_needed"]
            verdict = f"not shown; it takes {more} more trials if all pass" if more else "shown"
            lines.append(
                f"target {show(result['target'])}: confidence {show(result['confidence'])}, {verdict}"
            )
        if life := result.get("life"):
            lines.append(
                f"over its life: {life['failures']:.4g} failures at {len(life['times'])} times, "
                f"confidence {show(life['confidence'])} of the {show(life['confidence_wanted'])} wanted"
            )
        click.echo("\n  ".join(lines))


def note_crossing(name: str, trials: int, measurements: int, independent_trials: int) -> None:
    if independent_trials < trials:
        note(
            f"{name}: the {trials} trials reuse {measurements} measurements, which make only "
            f"{independent_trials} independent ones, so the confidence is overstated."
        )


def _remark(found: dict[str, Any]) -> str:
    if "interval" in found:
        return "95 %: {} to {}".format(*map(show, found["interval"]))
    if not found.get("agrees", True):
        return "disagrees with Monte Carlo"
    if "importance" in found:
        name, share = max(found["importance"].items(), key=lambda item: item[1])
        return f"{100 * share:.0f} % from {name}"
    return str(found.get("error", ""))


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
