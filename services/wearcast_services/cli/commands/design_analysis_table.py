"""How ``wearcast design`` prints an analysis."""

from typing import Any

import click

from wearcast_services.cli.options.models import METHOD_NAMES
from wearcast_services.cli.render.output import note, print_table, show

_NAMES = METHOD_NAMES | {"edr": "EDR, 4n+1", "edr_2n": "EDR, 2n+1"}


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
