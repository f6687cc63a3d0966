"""``wearcast design``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from wearcast import InputError
from wearcast.design import Samples, Target, augment, optimise
from wearcast.io.options import ReadOptions
from wearcast_services.cli.commands.design_analysis import METHODS, analysis_report
from wearcast_services.cli.commands.design_analysis_table import note_crossing, print_analysis
from wearcast_services.cli.commands.design_file import problem_of, samples_of, simulated_measure, targets_of
from wearcast_services.cli.commands.design_optimum import optimum_report, print_optimum
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.models import draws_option, naming, seed_option, set_option
from wearcast_services.cli.render.output import json_option, note, print_json, progress_bar
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.models.model_file import ModelFile, load_model_file

_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
_RELIABILITY = "A limit state's reliability."


@click.command()
@click.argument("file", type=existing_file)
@click.option("--analyse", is_flag=True, help="Analyse the variables' starts, and don't optimise.")
@click.option(
    "--method", "methods", type=click.Choice(METHODS), multiple=True, help="Of analysis.  [default: all]"
)
@click.option("--target", type=_SHARE, help="The reliability to reach, in place of the file's.")
@click.option("--confidence", type=_SHARE, help="With which samples must show it.")
@click.option("--deterministic", is_flag=True, help="Optimise with every input at its mean.")
@click.option("--starts", type=click.IntRange(1, 1000), default=4, show_default=True, help="Of the search.")
@click.option("--augment", "loop", is_flag=True, help="Simulate measuring as advised, from [population].")
@click.option("--metropolis", is_flag=True, help="With --augment: reject outlying measurements at random.")
@draws_option
@seed_option
@set_option
@json_option
@push_option
@file_options
def command(
    file: Path,
    analyse: bool,
    methods: tuple[str, ...],
    target: float | None,
    confidence: float | None,
    draws: int,
    settings: dict[str, float],
    as_json: bool,
    gateway: str | None,
    options: ReadOptions,
    **search: Any,
) -> None:
    """Analyse the limit states in FILE or, if it has an objective, optimise the design.

    \b
    FILE is TOML. A limit state is a comparison that must hold, or a formula that fails above zero:
        minimise = "area"
        variables.area = { low = 1, high = 9 }
        inputs.load = { distribution = "gumbel", mean = 100, sd = 10 }
        limit_states.yield = "load / area <= 50"
        target.reliability = 0.99
    """
    model = load_model_file(file, settings)
    analyse = analyse or (model.minimise is None and model.maximise is None)
    if search["metropolis"] and not search["loop"]:
        raise click.UsageError("--metropolis goes with --augment")
    if methods if not analyse else search["deterministic"] or search["loop"]:
        raise click.UsageError(
            "--method is for an analysis; --deterministic and --augment are for optimising"
        )
    with naming(file):
        if analyse and not model.limit_states:
            raise InputError(
                "there are no [limit_states]; for a structure of components, use `wearcast system`"
            )
        samples, targets = samples_of(model, file.parent, options), targets_of(model, target, confidence)
        if analyse:
            report = analysis_report(model, samples, targets, confidence, methods, draws, search["seed"])
            gauges = _tell_analysis(report, as_json)
        else:
            gauges = _optimise(model, samples, targets, as_json, **search)
    push(gateway, "design", gauges)


def _tell_analysis(report: dict[str, Any], as_json: bool) -> list[Gauge]:
    (print_json if as_json else print_analysis)(report)
    results = report["limit_states"]
    for name, result in results.items():
        if result["method"] == "bayesian":
            note_crossing(name, result["trials"], result["measurements"], result["independent_trials"])
    return [
        Gauge("reliability", _RELIABILITY, r["reliability"], {"limit_state": n}) for n, r in results.items()
    ]


def _optimise(
    model: ModelFile,
    samples: tuple[Samples, ...],
    targets: dict[str, Target],
    as_json: bool,
    *,
    deterministic: bool,
    starts: int,
    loop: bool,
    metropolis: bool,
    seed: int,
) -> list[Gauge]:
    problem, wanted, augmented = problem_of(model, samples), None if deterministic else targets, None
    if model.prior:
        note("The prior is evidence about one design, so it counts in an analysis but not in a search.")
    with progress_bar() as progress:
        if loop:
            measure = simulated_measure(model, samples, seed)
            augmented = augment(
                problem, wanted, measure, metropolis=metropolis, seed=seed, starts=starts, progress=progress
            )
        optimum = (
            augmented.optimum if augmented else optimise(problem, wanted, starts=starts, progress=progress)
        )
    if model.maximise is not None and optimum.objective:
        optimum = replace(optimum, objective=-optimum.objective)
    if as_json:
        print_json(optimum_report(optimum, augmented))
    else:
        print_optimum(optimum, augmented)
    for each in optimum.constraints:
        if each.support and each.active:
            shown, name = each.support, each.constraint + " over its life" * (each.form == "life")
            note_crossing(name, shown.trials, shown.measurements, shown.independent_trials)
    needed = optimum.advice.count if optimum.advice else 0
    return [
        Gauge("objective", "The objective at the optimum.", optimum.objective),
        Gauge("measurements_needed", "Before the samples can support the target.", needed),
        *(
            Gauge("variable", "At the optimum.", x, {"variable": n})
            for n, x in (optimum.design or {}).items()
        ),
    ]
