"""The TOML file that ``wearcast system`` and ``wearcast design`` read. Each takes the keys that it needs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wearcast import InputError
from wearcast._settings import NonNegative, Positive, Probability, Section
from wearcast.systems import Structure
from wearcast_services.config.loading import convert, read_toml
from wearcast_services.config.models.random_inputs import Correlation, InputTable, RandomInput, expression_of
from wearcast_services.config.models.structure import structure_of


class MatrixTable(Section, frozen=True):
    components: tuple[str, ...]
    values: tuple[tuple[float, ...], ...]


class VariableTable(Section, frozen=True):
    low: float
    high: float
    start: float | None = None


class SampleTable(Section, frozen=True):
    """Inputs that were measured together: in a table ``file``, or listed as ``values``."""

    file: str | None = None
    values: dict[str, tuple[float, ...]] = {}
    time: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if (self.file is None) == (not self.values) or (self.file and self.time):
            raise InputError("give either file, or values and perhaps time")


class PriorTable(Section, frozen=True):
    failures: Positive
    successes: Positive


class LifeTable(Section, frozen=True):
    horizon: Positive
    fewer_than: int
    reliability: Probability
    confidence: Probability


class TargetTable(Section, frozen=True):
    reliability: Probability
    confidence: Probability | None = None
    life: LifeTable | None = None


class ModelFile(Section, frozen=True):
    structure: str | None = None
    edges: tuple[tuple[str | int, int, int], ...] = ()
    directed: bool = True
    components: dict[str, float] = {}
    ci_matrix: MatrixTable | None = None

    limit_states: dict[str, str] = {}
    inputs: InputTable = {}
    correlation: Correlation = ()
    samples: tuple[SampleTable, ...] = ()
    prior: PriorTable | None = None
    time: NonNegative | None = None

    minimise: str | None = None
    maximise: str | None = None
    variables: dict[str, VariableTable] = {}
    target: TargetTable | None = None
    targets: dict[str, TargetTable] = {}
    population: dict[str, RandomInput] = {}

    def __post_init__(self) -> None:
        if self.minimise is not None and self.maximise is not None:
            raise InputError("give either minimise or maximise, not both")
        for key, text in self.formulas().items():
            try:
                expression_of(text)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        for name in self.targets.keys() - self.limit_states.keys():
            raise InputError(f"targets.{name}: there is no such limit state")
        if "time" in self.inputs or "time" in self.variables:
            raise InputError("time is set at the top of the file; give this input or variable another name")
        for name in self.variables.keys() & self.inputs.keys():
            raise InputError(f"{name} is both a variable and an input; give one of them another name")

    def formulas(self) -> dict[str, str]:
        objective = {"minimise": self.minimise, "maximise": self.maximise}
        found = {f"limit_states.{name}": text for name, text in self.limit_states.items()}
        return found | {key: text for key, text in objective.items() if text is not None}

    def system(self) -> Structure:
        edges = [(str(name), start, end) for name, start, end in self.edges]
        return structure_of(self.structure, edges, self.directed)

    def point(self) -> dict[str, float]:
        """The design that is analysed: each variable at its start."""
        for name, variable in self.variables.items():
            if variable.start is None:
                raise InputError(f"variables.{name} has no start to analyse; give one, or --set {name}=VALUE")
        return {name: variable.start or 0.0 for name, variable in self.variables.items()}


def load_model_file(path: Path, settings: Mapping[str, float]) -> ModelFile:
    """``settings`` replace the time, constants, components' reliabilities and variables' starts."""
    document = read_toml(path)
    for ours, theirs in (("minimise", "minimize"), ("maximise", "maximize")):
        if theirs in document and ours not in document:
            document[ours] = document.pop(theirs)
    if isinstance(components := document.get("components"), dict):
        document["components"] = components = _undotted(components)
        for name, value in components.items():
            if name in ("structure", "edges") and isinstance(value, str | list):
                raise InputError(
                    f"{path}: {name} must come before [components], or TOML takes it for one of them"
                )
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
                raise InputError(f"{path}: components.{name} must be a number between 0 and 1, not {value!r}")
    model = convert(document, ModelFile, path)
    for name, value in settings.items():
        if name == "time":
            document["time"] = value
        elif name in model.variables:
            document["variables"][name]["start"] = value
        elif name in model.components:
            document["components"][name] = value
        elif isinstance(model.inputs.get(name), float | str):
            document["inputs"][name] = value
        else:
            raise InputError(f"--set: {path} has no variable, constant or component named {name!r}")
    return convert(document, ModelFile, path) if settings else model


def _undotted(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads ``pump.a = 0.9`` as a table in a table."""
    flat, waiting = {}, list(table.items())[::-1]
    while waiting:
        name, value = waiting.pop()
        if isinstance(value, dict) and value:
            waiting += [(f"{name}.{key}", item) for key, item in value.items()][::-1]
        else:
            flat[name] = value
    return flat
