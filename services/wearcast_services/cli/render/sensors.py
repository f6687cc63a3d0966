"""A sensor-network design as tables, as words and as gauges."""

import click

from wearcast.diagnostics import NetworkDesign
from wearcast.io.report import listing
from wearcast_services.cli.render.output import print_table, show
from wearcast_services.cli.render.push import Gauge


def print_design(design: NetworkDesign) -> None:
    verdict = "meets" if design.met else "misses"
    proof = " No cheaper network does." if design.exact and design.met else ""
    click.echo(
        f"This network costs {show(design.cost)} and {verdict} {design.target:g} in validation.{proof}\n"
    )
    keys = [key for key in ("type", "location", "setting") if any(getattr(c, key) for c in design.chosen)]
    if any(candidate.sensor != candidate.name for candidate in design.chosen):
        keys.append("sensor")
    first = {candidate.sensor: candidate for candidate in reversed(design.chosen)}
    print_table(
        ["column", *keys, "cost"],
        [
            [c.name, *(getattr(c, key) for key in keys), c.cost if first[c.sensor] is c else None]
            for c in design.chosen
        ],
    )
    _print_detectability(design)

    detection = design.test or design.validation
    click.echo(f"\nProbability of detection {'on the test rows' if design.test else 'in validation'}\n")
    rows = zip(detection.states, detection.matrix.round(3).tolist(), strict=True)
    print_table(["is \\ taken for", *detection.states], [[state, *shares] for state, shares in rows])

    click.echo("\nCost against the worst state's validated detectability\n")
    print_table(
        ["cost", "detectability", "columns"],
        [(point.cost, round(point.detectability, 3), listing(point.sensors)) for point in design.curve],
    )


def _print_detectability(design: NetworkDesign) -> None:
    headers = ["state"]
    rows: dict[str, list[object]] = {state: [state] for state in design.validation.states}
    for title, detection in (("validated", design.validation), ("test", design.test)):
        if detection:
            headers += [title, "90 % interval"]
            shares, intervals = detection.detectability, detection.intervals
            for state, row in rows.items():
                span = intervals.get(state)
                row += (
                    [round(shares[state], 3), f"{span.p05:.3f} to {span.p95:.3f}"] if span else [None, None]
                )
    if design.losses:
        headers += ["after worst loss", "lost"]
        for state, row in rows.items():
            share, sensor = min((left.detectability[state], lost) for lost, left in design.losses.items())
            row += [round(share, 3), sensor]
    click.echo("\nDetectability\n")
    print_table(headers, rows.values())


def remarks(design: NetworkDesign) -> list[str]:
    lines = list(design.notes)
    if not design.test:
        lines.append(
            "These figures chose the network, so they lean high. Check them on other rows with --test."
        )
    elif low := [f"{state} ({p:.3f})" for state, p in design.test.detectability.items() if p < design.target]:
        lines.append(f"Below the target on the test rows: {listing(low)}.")
    if not design.met:
        lines.append(f"The target of {design.target:g} is out of reach; this is the best network found.")
        for state, others in design.confused.items():
            lines.append(
                f"  {state} is confused with {listing(others)}"
                if others
                else f"  {state} has rows with no reading"
            )
    return lines


def gauges(design: NetworkDesign) -> list[Gauge]:
    shares = (design.test or design.validation).detectability
    return [
        Gauge("cost", "Cost of the chosen network.", design.cost),
        Gauge("target_met", "1 if every state reaches the target in validation.", design.met),
        *(
            Gauge("detectability", "Chance that a state is recognised.", p, {"state": s})
            for s, p in shares.items()
        ),
    ]
