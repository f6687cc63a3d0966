"""``wearcast backtest``."""

import math
from functools import partial
from pathlib import Path

import click

from wearcast.io.options import ReadOptions
from wearcast.planning import Backtest, Costs, PolicyResult, backtest
from wearcast.prognostics import train
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.histories import load_history
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.options.training import context_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, progress_bar, show
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.plan import CostSettings

_POLICIES = ("run_to_failure", "fixed_interval", "plan", "perfect_foresight")
_cost = click.FloatRange(min=0, min_open=True)


@click.command()
@click.argument("history", type=existing_file)
@click.option(
    "--planned-cost", type=_cost, help="Of one planned replacement.  [default: a tenth of a failure]"
)
@click.option("--failure-cost", type=_cost, help="Of one failure, all told.  [default: ten times planned]")
@click.option("--lead-time", type=float, default=0.0, show_default=True, help="Usage from order to work.")
@click.option("--folds", type=click.IntRange(min=2), default=4, show_default=True, help="Models to train.")
@click.option(
    "--method", type=click.Choice(["stack", "bayes", "classic"]), default="stack", show_default=True
)
@context_options
@plot_option
@json_option
@push_option
@file_options
def command(
    history: Path,
    planned_cost: float | None,
    failure_cost: float | None,
    lead_time: float,
    folds: int,
    method: str,
    alarms: tuple[Path, ...],
    equipment: tuple[Path, ...],
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Cost the maintenance policy on the lives in HISTORY, each under a model that never saw it."""
    costs = Costs(*CostSettings(planned=planned_cost, failure=failure_cost).amounts(), lead_time)
    units = load_history(history, options, alarms=alarms, equipment=equipment)
    with progress_bar() as progress:
        result = backtest(units, costs, folds=folds, learn=partial(train, method=method), progress=progress)
    policies: dict[str, PolicyResult] = {name: getattr(result, name) for name in _POLICIES}
    if as_json:
        print_json(result)
    else:
        _print(result, policies)
    if picture:
        save_picture(result.plot(), picture)
    if result.by_age:
        note(
            f"The sensors hadn't earned their place in training, so the plan went by age for {result.by_age} "
            f"of the {result.lives} lives."
        )
    if result.saving < 0:
        note("On these lives the fixed interval that hindsight picks would have been cheaper than the plan.")
    if result.censored:
        note(f"Lives that didn't end in failure helped to train, but weren't replayed: {result.censored}.")
    gauges = [Gauge("saving", "Share of the best fixed interval's cost that the plan saves.", result.saving)]
    for name, policy in policies.items():
        gauges.append(Gauge("cost_rate", "Cost per unit of usage.", policy.cost_rate, {"policy": name}))
        gauges.append(Gauge("failures", "Unplanned failures.", policy.failures, {"policy": name}))
    push(gateway, "backtest", gauges)


def _print(result: Backtest, policies: dict[str, PolicyResult]) -> None:
    print_table(
        ["policy", f"failures in {result.lives}", "life thrown away, %", "cost per unit of usage"],
        [
            (n.replace("_", " "), p.failures, round(100 * p.life_lost, 1), p.cost_rate)
            for n, p in policies.items()
        ],
    )
    interval = "running to failure" if math.isinf(result.interval) else f"every {show(result.interval)}"
    low, high = (round(100 * share) for share in result.saving_interval)
    click.echo(
        f"\nThe plan costs {abs(100 * result.saving):.0f} % {'less' if result.saving >= 0 else 'more'} than "
        f"the best fixed interval in hindsight ({interval}; saving {low} to {high} %, 90 % sure),\n"
        f"and {100 * result.above_perfect:.0f} % more than perfect foresight."
    )
