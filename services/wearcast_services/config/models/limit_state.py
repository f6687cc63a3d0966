"""A limit state that turns each measurement into a fraction of a passed trial."""

from collections.abc import Mapping

import wearcast
from wearcast import InputError
from wearcast._settings import Section
from wearcast_services.config.models.random_inputs import Correlation, InputTable, expression_of, inputs_of


class LimitStateSettings(Section, frozen=True):
    """``expression`` is a comparison that must hold, or a formula that fails above zero.

    Its names that are not among ``inputs`` are the measured ones.
    """

    expression: str
    inputs: InputTable = {}
    correlation: Correlation = ()

    def __post_init__(self) -> None:
        inputs_of(self.inputs, self.correlation, {})
        names = expression_of(self.expression).names
        # A misspelt input would otherwise pass for one more measured name.
        random = [name for name, entry in self.inputs.items() if isinstance(entry, Section)]
        if unused := [name for name in random if name not in names]:
            raise InputError(
                f"the expression doesn't use the input {unused[0]!r}; it uses {', '.join(names)}"
            )
        if not self.measured:
            raise InputError("the expression needs a measured name: one that is not among the inputs")

    @property
    def measured(self) -> tuple[str, ...]:
        """The names that an event must supply."""
        return tuple(name for name in expression_of(self.expression).names if name not in self.inputs)

    def pass_probability(self, values: Mapping[str, float]) -> float:
        """R_k of one measurement. Other values than the measured ones are ignored."""
        if missing := [name for name in self.measured if values.get(name) is None]:
            raise InputError(f"the limit state needs a value for {', '.join(missing)}")
        measured = {name: values[name] for name in self.measured}
        inputs = inputs_of(self.inputs, self.correlation, {})
        return float(wearcast.design.pass_probabilities(expression_of(self.expression), inputs, measured)[0])
