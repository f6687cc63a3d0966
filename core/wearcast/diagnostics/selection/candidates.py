"""What could be measured, and what it costs."""

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from wearcast._errors import InputError, require_non_negative
from wearcast.io.report import listing


@dataclass(frozen=True, slots=True)
class Candidate:
    """One column of readings that `design_network` may choose.

    Once any candidate has a cost, a column that is no candidate has no price, and is left out.

    Parameters
    ----------
    name : str
        The column's name.
    cost : float
        The cost of its physical sensor. That is 1 unless one of the sensor's candidates gives it.
    sensor : str
        The physical sensor. Columns that name the same one are paid for, and lost, together.
    type : str
        The kind of sensor, for the report.
    location : str
        Where it is, for the report.
    setting : str
        How it is set, for the report.
    noise : float
        The standard deviation of measurement error to add to the rows, in the column's unit.
    required : bool
        Whether the network must have it.
    excluded : bool
        Whether the network must not have it.

    Raises
    ------
    InputError
        If the cost or the noise is negative, or it is both required and excluded.

    Examples
    --------
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import Candidate, design_network
    >>> prices = [Candidate("vibration", 300), Candidate("pressure", 80), Candidate("humidity", 20)]
    >>> design_network(simulated_states(), target=0.9, candidates=prices).cost
    380.0
    """

    name: str
    cost: float | None = None
    sensor: str | None = None
    type: str | None = None
    location: str | None = None
    setting: str | None = None
    noise: float = 0.0
    required: bool = False
    excluded: bool = False

    def __post_init__(self) -> None:
        require_non_negative(
            **{f"the cost of {self.name}": self.cost or 0, f"the noise of {self.name}": self.noise}
        )
        if self.required and self.excluded:
            raise InputError(f"{self.name} is both required and excluded")


def offered(columns: Sequence[str], candidates: Iterable[Candidate]) -> list[Candidate]:
    """The columns to choose from, in order, each with its physical sensor and cost filled in.

    A column with no candidate costs 1; but once any cost is given, it has no price and is left out.
    """
    candidates = list(candidates)
    if repeated := [name for name, count in Counter(c.name for c in candidates).items() if count > 1]:
        raise InputError(f"candidates listed more than once: {listing(repeated)}")
    costs: dict[str, float] = {}
    for candidate in candidates:
        if candidate.name not in columns and not candidate.excluded:
            raise no_such_column(candidate.name, columns)
        sensor = candidate.sensor or candidate.name
        if candidate.cost is not None and costs.setdefault(sensor, candidate.cost) != candidate.cost:
            both = f"{costs[sensor]:g} and {candidate.cost:g}"
            raise InputError(f"sensor {sensor} is paid for once, but has two costs: {both}")
    listed = {candidate.name: candidate for candidate in candidates}
    chosen = [listed.get(name, Candidate(name, excluded=bool(costs))) for name in columns]
    chosen = [
        replace(c, sensor=c.sensor or c.name, cost=float(costs.get(c.sensor or c.name, 1)))
        for c in chosen
        if not c.excluded
    ]
    if not chosen:
        raise InputError("every sensor is excluded, so there is nothing to choose from")
    return chosen


def no_such_column(name: str, columns: Sequence[str]) -> InputError:
    close = difflib.get_close_matches(name, columns, 1)
    hint = f"did you mean {close[0]!r}?" if close else f"the sensors are {listing(columns)}"
    return InputError(f"there is no sensor column {name!r}; {hint}")
