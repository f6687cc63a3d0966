"""The reports of ``wearcast life`` as tables, and the warnings that go with them."""

from typing import Any

import click

from wearcast_services.cli.options.evidence import cells
from wearcast_services.cli.render.output import note, print_table, show

_ORDER = ("p50", "p05", "p95", "mean")  # with few failures, a mean is mostly its tail
_COLUMNS = ("median", *_ORDER[1:])
_CLEARLY_BETTER = 6  # in AIC: twenty to one
_CURVE_ROWS = 12


def print_fit(report: dict[str, Any], mission: float | None) -> None:
    best, shares = report["maximum_likelihood"] or {}, report["prior_share"]
    name, unit = report["distribution"], f" Ages are in {report['unit']}." if report.get("unit") else ""
    click.echo(f"Units: {show(report['units'])}. Failed: {show(report['failures'])}.{unit}\n")
    first = {"weibull": ["shape"], "lognormal": ["sigma"], "exponential": []}[name]
    rows = [(n, *cells(report[n], _ORDER), best.get(n), shares.get(n)) for n in (*first, "scale")]
    lives = {f"B{percent} life": life for percent, life in report["b_lives"].items()}
    rows += [
        (n, *cells(s, _ORDER), None, None) for n, s in (lives | {"mean life": report["mean_life"]}).items()
    ]
    rows += [
        (f"log life per {term}", *cells(effect, _ORDER), best.get("effects", {}).get(term), None)
        for term, effect in report.get("effects", {}).items()
    ]
    print_table([name.capitalize(), *_COLUMNS, "maximum likelihood", "prior's share"], rows)
    labels = {"survival": "chance of reaching it", "hazard": "hazard", "rul": "remaining life"}
    _print_ages(report["ages"], labels | {"mission_reliability": f"chance of {show(mission)} more"})
    for kind in ("mode", "group"):
        if parts := report.get(f"{kind}s"):
            click.echo()
            print_table(
                [kind, "failed", "", *_COLUMNS],
                [
                    (label, part["failures"], title, *cells(part[n], _ORDER))
                    for label, part in parts.items()
                    for n, title in (*((n, n) for n in first), ("scale", "scale"), ("b10", "B10 life"))
                    if n in part
                ],
            )
    if (chance := report.get("groups_alike_p_value")) is not None:
        click.echo(f"\nLog-rank test that the groups are alike: p = {chance:.2g}")
    if len(fits := report["comparison"]) > 1:
        click.echo()
        print_table(
            ["distribution", "log likelihood", "AIC", "support"],
            [(fit.distribution, f"{fit.log_likelihood:.2f}", f"{fit.aic:.2f}", fit.weight) for fit in fits],
        )


def print_repairs(report: dict[str, Any], mission: float | None) -> None:
    totals = (show(report[name]) for name in ("machines", "failures", "exposure"))
    click.echo("Machines: {}. Failures: {}. Exposure: {}.\n".format(*totals))
    best = report["maximum_likelihood"] or {}
    print_table(
        ["power-law process", *_COLUMNS, "maximum likelihood"],
        [(name, *cells(report[name], _ORDER), best.get(name)) for name in ("shape", "scale")],
    )
    _print_ages(
        report["ages"], {"rate": "failure rate", "expected_failures": f"failures in {show(mission)} more"}
    )
    if curve := report["mean_cumulative"]:
        click.echo()
        shown = curve[:: -(len(curve) // _CURVE_ROWS + 1)][::-1]
        print_table(["age", "failures a machine", "p05", "p95"], [list(row.values()) for row in shown])


def _print_ages(ages: list[dict[str, Any]], labels: dict[str, str]) -> None:
    if ages:
        click.echo()
        print_table(
            ["age", "", *_COLUMNS],
            [
                (row["age"], label, *cells(row[n], _ORDER))
                for row in ages
                for n, label in labels.items()
                if n in row
            ],
        )


def note_doubts(report: dict[str, Any], scale_stated: bool, about: str = "") -> None:
    if "reason" in report:
        note(f"{about}Not fitted: {report['reason']}.")
        return
    scale = report["scale"]
    if report["failures"] == 0 and not scale_stated:
        note(
            f"{about}With no failures, the data give only a lower bound on life: read p05 alone. Beyond the "
            "ages seen it rests on the shape, so state that with --prior if you know it."
        )
    if scale.mean > min(scale.p95, 2 * scale.p50) and not about:
        note("The scale's mean is driven by its long upper tail: read the median.")
    for name in report["prior_conflict"]:
        note(
            f"{about}Warning: the prior and the data disagree about the {name}, and the answer is a "
            "compromise that neither supports. Check both, and compare with the maximum likelihood fit."
        )
    if report["prior_dominates"]:
        why = "" if report["prior_conflict"] else ": these lives are too few or too alike to settle the model"
        note(f"{about}The prior dominates{why}.")
    aics = {fit.distribution: fit.aic for fit in report.get("comparison", ())}
    if aics.get(report.get("distribution"), -1e300) - min(aics.values(), default=0) > _CLEARLY_BETTER:
        note(f"{about}The data clearly prefer another distribution: try --distribution {next(iter(aics))}.")
