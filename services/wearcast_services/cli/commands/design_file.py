"""A design file as the library's samples, targets and problem."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from msgspec import structs

from wearcast import InputError
from wearcast.design import Inputs, LifeTarget, Problem, Samples, Target, Variable
from wearcast.design.rbdo.augmentation import Measure
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table
from wearcast_services.cli.options.models import naming
from wearcast_services.config.models.model_file import ModelFile
from wearcast_services.config.models.random_inputs import expression_of, inputs_of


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
