"""``wearcast design``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from msgspec import structs

from wearcast import InputError
from wearcast.design import (
    Estimate,
    Evidence,
    Inputs,
    LifeTarget,
    Problem,
    Samples,
    Target,
    Variable,
    augment,
    edr,
    form,
    monte_carlo,
    optimise,
    sample_reliability,
    sorm,
)
from wearcast.design.analysis.samples import first_time, measured_times
from wearcast.design.limit_state import UndefinedError, bind
from wearcast.design.rbdo.augmentation import Measure
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table
from wearcast.reliability import Reliability
from wearcast_services.cli.options.files import existing_file, file_options
from wearcast_services.cli.options.models import (
    analysed_inputs,
    draws_option,
    naming,
    seed_option,
    set_option,
)
from wearcast_services.cli.render.design import note_crossing, optimum_report, print_analysis, print_optimum
from wearcast_services.cli.render.output import json_option, note, print_json, progress_bar
from wearcast_services.cli.render.push import Gauge, push, push_option
from wearcast_services.config.models.model_file import ModelFile, load_model_file
from wearcast_services.config.models.random_inputs import expression_of, inputs_of

_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
_RELIABILITY = "A limit state's reliability."
METHODS = ("monte-carlo", "form", "sorm", "edr", "edr-2n")
_AGREEMENT = 1.5  # the factor by which a failure probability may lie outside Monte Carlo's interval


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


def samples_of(model: ModelFile, folder: Path, options: ReadOptions) -> tuple[Samples, ...]:
    """From a table come the columns that a formula names, and ``time`` if there is one."""
    named = {name for text in model.formulas().values() for name in expression_of(text).names} - {"time"}
    defined = {*model.inputs, *model.variables}
    groups = []
    for number, entry in enumerate(model.samples, 1):
        with naming(f"samples[{number}]"):
            if entry.file is None:
                if unused := sorted(entry.values.keys() - named):
                    raise InputError(f"no formula uses {unused[0]!r}")
                groups.append(Samples(entry.values, entry.time))
                continue
            table = read_table(folder / entry.file, options)
            # A column that is spelt just like an input is taken, so that the clash is reported.
            names = [n for n in sorted(named) if n in table.names or (n not in defined and table.has(n))]
            if not names:
                raise InputError(f"no formula uses a column of {entry.file}; it has {', '.join(table.names)}")
            times = table.numbers("time") if table.has("time") else None
            groups.append(Samples({name: table.numbers(name) for name in names}, times))
    return tuple(groups)


def targets_of(model: ModelFile, reliability: float | None, confidence: float | None) -> dict[str, Target]:
    """Each limit state's own target, or else the common one. The flags go before both."""
    targets = {}
    for name in model.limit_states:
        if table := model.targets.get(name, model.target):
            life = LifeTarget(**structs.asdict(table.life)) if table.life else None
            targets[name] = Target(reliability or table.reliability, confidence or table.confidence, life)
        elif reliability:
            targets[name] = Target(reliability, confidence)
    return targets


def problem_of(model: ModelFile, samples: tuple[Samples, ...]) -> Problem:
    variables = {}
    for name, table in model.variables.items():
        with naming(f"variables.{name}"):
            variables[name] = Variable(table.low, table.high, table.start)
    if not variables:
        raise InputError("there is an objective, but no [variables] to change")

    def inputs(**known: float) -> Inputs:
        return inputs_of(model.inputs, model.correlation, known)

    objective = f"-({model.maximise})" if model.minimise is None else model.minimise
    return Problem(variables, objective, model.limit_states, inputs, samples, model.time)


def simulated_measure(model: ModelFile, samples: tuple[Samples, ...], seed: int) -> Measure:
    """Draws from ``[population]``, in place of the laboratory."""
    if missing := [name for group in samples for name in group.values if name not in model.population]:
        raise InputError(f"--augment draws from [population], which lacks {', '.join(missing)}")
    generator = np.random.default_rng([seed, 1])

    def measure(names: tuple[str, ...], time: float | None) -> Mapping[str, float]:
        known = {"time": time or 0.0}
        return {name: float(model.population[name].at(known).draw(generator, 1)[0]) for name in names}

    return measure


def analysis_report(
    model: ModelFile,
    samples: tuple[Samples, ...],
    targets: Mapping[str, Target],
    confidence: float | None,
    methods: Sequence[str],
    draws: int,
    seed: int,
) -> dict[str, Any]:
    time = first_time(samples) if model.time is None else model.time
    inputs = analysed_inputs(model, time)
    ageing = {name for group in samples if group.time is not None for name in group.values}
    sampled = {name for group in samples for name in group.values}
    functions: dict[str, Callable[..., Estimate]] = {"form": form, "sorm": sorm, "edr": edr}
    functions |= {
        "edr_2n": partial(edr, per_axis=2),
        "monte_carlo": partial(monte_carlo, draws=draws, seed=seed),
    }
    chosen = {method: functions[method] for method in (m.replace("-", "_") for m in methods or METHODS)}
    prior = Reliability(model.prior.successes, model.prior.failures) if model.prior else None
    results = {}
    for name, text in model.limit_states.items():
        function = bind(text, [*inputs.names, *sampled], f"limit state {name}")
        with naming(f"limit state {name}"):
            if sampled & set(function.names):
                evidence = sample_reliability(text, inputs, samples, prior=prior, time=time)
                results[name] = _from_samples(evidence, targets.get(name), confidence)
                if name in targets and (life := targets[name].life) and ageing & set(function.names):
                    results[name]["life"] = _over_life(model, text, samples, life)
            elif inputs._random.keys() & function.names:
                results[name] = _from_distributions(partial(_estimate, text, inputs), chosen, bool(methods))
            else:
                holds = function.finite(inputs.means(), (1,))[0] <= 0
                results[name] = {"reliability": float(holds), "method": "deterministic"}
    return {"form": "analysis", "design": model.point(), "time": time, "limit_states": results}


def _estimate(text: str, inputs: Inputs, method: Callable[..., Estimate]) -> dict[str, Any]:
    estimate = method(text, inputs)
    details = {key: value for key, value in asdict(estimate).items() if value is not None}
    return {"reliability": estimate.reliability, "index": estimate.index, **details}


def _from_distributions(
    run: Callable[..., dict[str, Any]], methods: Mapping[str, Callable[..., Estimate]], asked: bool
) -> dict[str, Any]:
    """The first method gives the headline. One that wasn't asked for by name may fail, and says so."""
    estimates: dict[str, dict[str, Any]] = {}
    for name, method in methods.items():
        try:
            estimates[name] = run(method)
        except InputError as error:
            if asked or not estimates or isinstance(error, UndefinedError):
                raise
            estimates[name] = {"reliability": None, "error": str(error)}
    if simulated := estimates.get("monte_carlo"):
        low, high = simulated["interval"]
        for found in estimates.values():
            if found["reliability"] is not None:
                found["agrees"] = low / _AGREEMENT <= found["failure_probability"] <= high * _AGREEMENT
    first = next(iter(estimates))
    return {"reliability": estimates[first]["reliability"], "method": first, "estimates": estimates}


def _from_samples(evidence: Evidence, target: Target | None, asked: float | None) -> dict[str, Any]:
    posterior = evidence.posterior
    trials, passed = len(evidence.passes), float(evidence.passes.sum())
    confidence = asked or (target.confidence if target else None) or 0.5 ** (1 / trials)
    result = {
        "reliability": posterior.summary().mean,
        "method": "bayesian",
        "posterior": posterior.summary(),
        "beta": {"successes": posterior.successes, "failures": posterior.failures},
        "bayesian_reliability": posterior.bayesian_reliability(confidence),
        "confidence_wanted": confidence,
        "trials": trials,
        "passed": passed,
        "measurements": evidence.measurements,
        "independent_trials": evidence.independent_trials,
        "passes": evidence.passes,
    }
    if target:
        result["target"], result["confidence"] = (
            target.reliability,
            posterior.confidence_range(target.reliability),
        )
        result["trials_needed"] = posterior.trials_needed(target.reliability, confidence)
    return result


def _over_life(model: ModelFile, text: str, samples: tuple[Samples, ...], life: LifeTarget) -> dict[str, Any]:
    times = measured_times(samples)
    passes = (sample_reliability(text, analysed_inputs(model, t), samples, time=t).passes for t in times)
    failures = float(sum((1 - each).sum() for each in passes))
    confidence = life._confidence(failures, len(times))
    return {
        "times": times,
        "failures": failures,
        "confidence": confidence,
        "confidence_wanted": life.confidence,
    }
