"""``wearcast evaluate``."""

from pathlib import Path

import click

from wearcast.io.options import ReadOptions
from wearcast.io.truth import read_truth
from wearcast.prognostics import Evaluation, evaluate
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.histories import load_history
from wearcast_services.cli.options.pictures import plot_option, save_picture
from wearcast_services.cli.options.training import context_options, training_options
from wearcast_services.cli.render.output import json_option, note, print_json, print_table, progress_bar, show
from wearcast_services.cli.render.push import Gauge, push, push_option

_SENSIBLE_SCORE = 1e6  # for one prediction: that of being about 140 late


@click.command()
@click.argument("history", type=existing_file)
@click.option("--test", type=existing_file, help="Readings of other units, cut short before they failed.")
@click.option(
    "--truth", type=existing_file, help="Their true RULs: columns asset and rul, or one number a line."
)
@click.option("--cap", type=float, metavar="N", help="Also score min(RUL, N) against min(truth, N).")
@click.option("--folds", type=click.IntRange(min=2), default=4, show_default=True, help="Without --test.")
@click.option(
    "--within",
    "--horizon",
    "within",
    type=float,
    metavar="H",
    help="Score P(failure within H).  [default: 15 % of a life]",
)
@training_options
@context_options
@plot_option
@json_option
@push_option
@file_options
def command(
    history: Path,
    test: Path | None,
    truth: Path | None,
    cap: float | None,
    folds: int,
    within: float | None,
    method: str,
    index: str | None,
    limit: float | None,
    alarms: tuple[Path, ...],
    equipment: tuple[Path, ...],
    picture: Path | None,
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
) -> None:
    """Measure how well remaining life is predicted, on units held out of HISTORY or on --test.

    Held-out units are cut at 30, 50, 70 and 90 % of their lives. The chance of failing soon is scored all
    along them, censored units included.
    """
    if (test is None) != (truth is None):
        raise click.UsageError("--test and --truth go together")
    lives = load_history(history, options, alarms=alarms, equipment=equipment)
    units = load_history(test, options, running=True, alarms=alarms, equipment=equipment) if test else None
    left = read_truth(truth, units, options) if truth and units else None
    with progress_bar() as progress:
        result = evaluate(
            lives,
            test=units,
            truth=left,
            cap=cap,
            folds=folds,
            within=within,
            method=method,
            index=index,
            limit=limit,
            progress=progress,
        )
    if result.unanswered:
        note(f"Warning: {result.unanswered} predictions had no basis, and are in none of the figures")
    if result.score is None or result.score.value > _SENSIBLE_SCORE * result.predictions:
        fate = "overflows" if result.score is None else "says little"
        note(f"The PHM08 score {fate} here: it is meant for lives of a few hundred cycles.")
    if as_json:
        print_json(result)
    else:
        _print(result)
    if picture:
        save_picture(result.plot(), picture)
    gauges = [
        Gauge("rmse", "Error of the remaining life, in units of usage.", result.rmse.value),
        Gauge("crps", "Continuous ranked probability score, in units of usage.", result.crps),
        Gauge("coverage_ratio", "Coverage of the 90 % interval.", result.coverage),
    ]
    push(gateway, "evaluate", gauges)


def _print(result: Evaluation) -> None:
    age = result.age_only
    errors = {
        "RMSE": result.rmse,
        "PHM08 score": result.score,
        f"RMSE, capped at {show(result.cap)}": result.capped_rmse,
        f"PHM08 score, capped at {show(result.cap)}": result.capped_score,
    }
    rows: list[tuple[object, ...]] = [
        (name, x.value, f"{show(x.p05)} to {show(x.p95)}", age.rmse if age and name == "RMSE" else None)
        for name, x in errors.items()
        if x is not None
    ]
    rows += [
        ("CRPS", result.crps, "", age and age.crps),
        ("Coverage of the 90 % interval", result.coverage, "", age and age.coverage),
        ("Its mean width", result.width, "", age and age.width),
        (f"Failed before the 5 % bound, of {result.near_end} near the end", result.near_end_late, "", None),
        *((f"Within 20 % at {float(at):.0%} of life", x, "", None) for at, x in result.alpha_lambda.items()),
    ]
    click.echo(f"{result.predictions} predictions for {result.units} units\n")
    print_table(["", "value", "90 % bootstrap", "age alone"], rows)
    if (risk := result.within) is not None:
        click.echo(
            f"\nFailure within {show(risk.horizon)}: {risk.failures} of {risk.predictions} predictions\n"
        )
        scores = [("AUC", risk.auc, risk.age_only_auc), ("Brier score", risk.brier, risk.age_only_brier)]
        print_table(["", "value", "age alone"], scores)
        click.echo()
        bands = [(band.predicted, band.observed, band.predictions) for band in risk.calibration]
        print_table(["chance given", "share that failed", "predictions"], bands)
