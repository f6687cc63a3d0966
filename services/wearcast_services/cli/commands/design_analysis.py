"""``wearcast design`` on a given design: how reliable each limit state is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from wearcast import InputError
from wearcast.design import (
    Estimate,
    Evidence,
    Inputs,
    LifeTarget,
    Samples,
    Target,
    edr,
    form,
    monte_carlo,
    sample_reliability,
    sorm,
)
from wearcast.design.analysis.samples import first_time, measured_times
from wearcast.design.limit_state import UndefinedError, bind
from wearcast.reliability import Reliability
from wearcast_services.cli.options.models import analysed_inputs, naming
from wearcast_services.config.models.model_file import ModelFile

METHODS = ("monte-carlo", "form", "sorm", "edr", "edr-2n")
_AGREEMENT = 1.5  # the factor by which a failure probability may lie outside Monte Carlo's interval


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
