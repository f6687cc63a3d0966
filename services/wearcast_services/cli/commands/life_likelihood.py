"""``wearcast life --likelihood``: a model of the user's own, sampled by MCMC."""

import runpy
from pathlib import Path

from wearcast import InputError
from wearcast._types import Floats
from wearcast.reliability import sample_posterior
from wearcast_services.cli.options import evidence
from wearcast_services.cli.render.output import note, print_json, print_table
from wearcast_services.cli.render.push import Gauge


def report_own_likelihood(path: Path, lives: tuple[Floats, ...], as_json: bool) -> list[Gauge]:
    """The file defines ``START``, optionally ``BOUNDS``, and ``log_density(*lives, **parameters)``."""
    try:
        model = runpy.run_path(str(path))
        if missing := {"START", "log_density"} - set(model):
            raise InputError(f"it must define {' and '.join(sorted(missing))}")
        chains = sample_posterior(
            lambda **parameters: model["log_density"](*lives, **parameters),
            model["START"],
            model.get("BOUNDS"),
        )
    except Exception as error:  # the user's code can raise anything
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{path}: {kind}{error}") from error
    summaries = {name: chains.summary(name) for name in chains.draws}
    if as_json:
        diagnostics = {"r_hat": chains.r_hat, "effective_size": chains.effective_size}
        print_json({"parameters": summaries, **diagnostics, "converged": chains.converged})
    else:
        print_table(
            ["parameter", *evidence.STATISTICS, "R-hat", "effective draws"],
            [
                (n, *evidence.cells(s), chains.r_hat[n], chains.effective_size[n])
                for n, s in summaries.items()
            ],
        )
    if not chains.converged:
        note(
            "The chains have not converged (R-hat < 1.01, 400 effective draws): don't rely on these figures."
        )
    gauges = [Gauge("converged", "1 if the chains agree.", chains.converged)]
    for name, summary in summaries.items():
        gauges += evidence.summary_gauges("parameter", "A parameter of the model.", summary, parameter=name)
    return gauges
