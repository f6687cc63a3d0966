"""``wearcast train``."""

from contextlib import closing
from dataclasses import astuple
from pathlib import Path

import click
import numpy as np

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.planning import Costs
from wearcast.planning.fallback import WHY_BY_AGE, sensors_pay
from wearcast.prognostics import History, RulModel, save_model, train
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.histories import load_history
from wearcast_services.cli.options.training import context_options, note_method, note_unread, training_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, progress_bar, show
from wearcast_services.cli.render.push import Gauge, push, push_option


@click.command()
@click.argument("history", type=existing_file, required=False)
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="The model file to write.")
@training_options
@click.option(
    "--work-orders",
    type=existing_file,
    multiple=True,
    help="Cut continuous telemetry in HISTORY into lives at these failures and replacements. Repeatable.",
)
@click.option("--component", metavar="NAME", help="With --work-orders: the component to learn about.")
@click.option(
    "--store", metavar="PATH_OR_URL", help="Learn from this store's log, and publish the model there."
)
@click.option("--type", "type_name", metavar="NAME", help="With --store: the component type.")
@context_options
@json_option
@push_option
@file_options
def command(
    history: Path | None,
    out: Path | None,
    method: str,
    index: str | None,
    limit: float | None,
    work_orders: tuple[Path, ...],
    component: str | None,
    store: str | None,
    type_name: str | None,
    alarms: tuple[Path, ...],
    equipment: tuple[Path, ...],
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Learn a remaining-life model from the past lives in HISTORY, or in a store.

    HISTORY has the columns asset, usage and any sensors. An optional column, failed, is 0 in every row
    of a unit that has not failed. Nothing needs tuning: settings are chosen by validation.
    """
    if (history is None) == (store is None):
        raise click.UsageError("give either HISTORY or --store")
    if (store is None) != (type_name is None):
        raise click.UsageError("--store and --type go together")
    if history is not None and out is None:
        raise click.UsageError("give --out, the model file to write")
    if (work_orders and history is None) or (component and not work_orders):
        raise click.UsageError("--work-orders goes with HISTORY, and --component with --work-orders")
    if (alarms or equipment) and history is None:
        raise click.UsageError("--alarms and --equipment go with HISTORY; a store has its own")
    _check_destination(out, [*work_orders, *alarms, *equipment, *filter(None, [history])])

    def learn(lives: History) -> RulModel:
        with progress_bar() as progress:
            model = train(lives, method=method, index=index, limit=limit, progress=progress)
        if out is not None:
            save_model(model, out)
            note(f"Wrote {out}")
        return model

    version = None
    if history is not None:
        model = learn(_read_lives(history, work_orders, alarms, equipment, component, options))
    else:
        from wearcast_services.cli.options.store import open_store
        from wearcast_services.runtime.learning.monitors import stored_history
        from wearcast_services.runtime.learning.registry import publish_model

        with closing(open_store(str(store), options.config_path, create=False)) as opened:
            model = learn(stored_history(opened, str(type_name)))
            version = publish_model(opened, str(type_name), model, "trained from the event log")
        note(f"Published version {version} of the model for {type_name}")
    note_unread(model, alarms, equipment)
    if not sensors_pay(model, Costs(1, 10, 0.05 * np.nan_to_num(model.typical_life))):
        note(f"{WHY_BY_AGE}, so at the default costs the plan will go by age. Try yours with backtest.")
    _report(model, version, as_json)
    if model.report is not None:
        record = model.report.validated
        gauges = [
            Gauge("rmse", "Validated error of the remaining life, in units of usage.", record.rmse),
            Gauge("coverage_ratio", "Validated coverage of the 90 % interval.", record.coverage),
        ]
        push(gateway, "train", gauges)


def _check_destination(out: Path | None, inputs: list[Path]) -> None:
    """Before the work of training, not after."""
    if out is not None and not out.parent.is_dir():
        raise InputError(f"can't write {out}: there is no folder {out.parent}")
    if out is not None and out.exists() and any(out.samefile(path) for path in inputs):
        raise InputError(f"--out would overwrite the input {out}")


def _read_lives(
    path: Path,
    work_orders: tuple[Path, ...],
    alarms: tuple[Path, ...],
    equipment: tuple[Path, ...],
    component: str | None,
    options: ReadOptions,
) -> History:
    if not work_orders:
        return load_history(path, options, alarms=alarms, equipment=equipment)
    from wearcast_services.sources.files.lives import cut_lives

    told = dict.fromkeys(alarms, "alarm") | dict.fromkeys(equipment, "describe")
    return cut_lives(path, work_orders, component, options, told)


def _report(model: RulModel, version: int | None, as_json: bool) -> None:
    report = model.report
    note_method(model.method)
    for warning in report.warnings if report else ():
        note(f"Warning: {warning}")
    if as_json:
        print_json(
            {"method": model.method, "lives": len(model.library), "version": version, "report": report}
        )
        return
    facts = {"Method": model.method, "Lives": str(len(model.library)), "Sensors": ", ".join(model.sensors)}
    if report is not None:
        reasons = dict.fromkeys(report.ignored.values())
        left_out = [f"{', '.join(n for n, why in report.ignored.items() if why == r)} ({r})" for r in reasons]
        facts |= {
            "Lives": f"{report.failed} failed, {report.censored} censored",
            "Left out": "; ".join(left_out),
            "Alarms": ", ".join(report.alarms),
            "Machine": ", ".join(report.attributes),
            "Members": ", ".join(f"{name} {weight:.0%}" for name, weight in report.weights.items() if weight),
            "Hazard": ""
            if report.sudden_skill is None
            else f"in use; {report.sudden_skill:.0%} better than age at failing soon",
            "Regimes": str(report.regimes),
            "Chosen": ", ".join(f"{name} {value:g}" for name, value in report.chosen.items()),
        }
    for name, fact in facts.items():
        if fact:
            click.echo(f"{name:<10}{show(fact)}")
    if report is not None:
        click.echo()
        rows = [("this model", *astuple(report.validated)), ("age alone", *astuple(report.age_only))]
        print_table(["on held-out units", "RMSE", "CRPS", "90 % coverage", "width"], rows)
