"""``wearcast design`` on a given design: how reliable each limit state is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import click

from wearcast import InputError
from wearcast.design import (
    Estimate,
    Evidence,
    Inputs,
    Samples,
    Target,
    edr,
    form,
    monte_carlo,
    sample_reliability,
    sorm,
)
from wearcast.design.limit_state import UndefinedError, bind
from wearcast.design.samples import first_time
from wearcast.reliability import Reliability
from wearcast_services.cli.model_options import METHOD_NAMES, analysed_inputs, naming
from wearcast_services.cli.output import note, print_table, show
from wearcast_services.config.model_file import ModelFile

METHODS = ("monte-carlo", "form", "sorm", "edr", "edr-2n")
_AGREEMENT = 1.5  # the factor by which a failure probability may lie outside Monte Carlo's interval
_NAMES = METHOD_NAMES | {"edr": "EDR, 4n+1", "edr_2n": "EDR, 2n+1"}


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
