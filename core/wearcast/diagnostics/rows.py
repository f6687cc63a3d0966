"""Labelled rows as callers give them, checked."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError
from wearcast._tables import as_pandas, is_frame, is_table
from wearcast._types import Floats, Ints
from wearcast.io.limits import LARGEST_VALUE
from wearcast.io.report import listing

UNKNOWN = "unknown"
"""The state of a reading that is far from every known state."""

MIN_ROWS = 3  # one to hold out, and two to give a spread


def as_matrix(values: ArrayLike, sensors: Sequence[str]) -> Floats:
    """A copy, with a column a sensor and NaN for whatever is not a reading."""
    if not len(sensors):
        raise InputError("there is no sensor column")
    if repeated := [name for name, count in Counter(sensors).items() if count > 1]:
        raise InputError(f"sensor names must differ; repeated: {listing(repeated)}")
    if is_frame(values):
        values = _by_name(as_pandas(values), sensors)
    try:
        matrix = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"sensor values must be a table of numbers: {error}") from None
    if matrix.ndim == 1 and (len(sensors) == 1 or matrix.size in (0, len(sensors))):
        matrix = matrix.reshape(-1, len(sensors))
    if matrix.ndim != 2 or matrix.shape[1] != len(sensors):
        raise InputError(f"values must have a column for each of {len(sensors)} sensors, not {matrix.shape}")
    matrix[np.abs(matrix) > LARGEST_VALUE] = np.nan
    return matrix


def _by_name(table: Any, sensors: Sequence[str]) -> Any:
    """A frame that has none of the sensors' names, but a column for each, is taken in order."""
    places = {str(name).casefold(): place for place, name in enumerate(table.columns)}
    places |= {str(name): place for place, name in enumerate(table.columns)}
    found = {name: places.get(name, places.get(name.casefold())) for name in map(str, sensors)}
    missing = [name for name, place in found.items() if place is None]
    if missing and (len(missing) < len(sensors) or len(table.columns) != len(sensors)):
        raise InputError(
            f"the frame has no column for {listing(missing)}; it has {listing(map(str, table.columns))}. "
            "Give a sensor that wasn't read as a column of NaN"
        )
    chosen = table if missing else table.iloc[:, list(found.values())]
    return chosen.to_numpy(object, na_value=np.nan)


def labelled(
    states: Any, values: ArrayLike | None, sensors: Sequence[str] | None, what: str = "the frame"
) -> tuple[Iterable[object], ArrayLike, Sequence[str], list[str] | None]:
    """The states, values, sensors and groups: as given, or from one table in place of the states."""
    if values is None:
        if not is_table(states):
            raise InputError("give either one table with a state column, or states and values")
        from wearcast.io.labelled import labelled_of

        return labelled_of(states, sensors, what)
    if sensors is None:
        if not is_frame(values):
            raise InputError("sensors must name the columns of values")
        sensors = list(map(str, as_pandas(values).columns))
    return states, values, sensors, None


def as_labels(states: Iterable[object], rows: int) -> list[str]:
    labels = [str(state) for state in states]
    if len(labels) != rows:
        raise InputError(f"there are {rows} rows of values, but {len(labels)} states")
    return labels


def training_states(labels: Sequence[str], values: Floats) -> tuple[str, ...]:
    """The states in order of first appearance, if a classifier can be learned from these rows."""
    names = tuple(dict.fromkeys(labels))
    if not names:
        raise InputError("there are no labelled rows")
    if len(names) == 1:
        raise InputError(f"every row has the single state {names[0]!r}; it takes two states to tell apart")
    if UNKNOWN in names:
        raise InputError(f"{UNKNOWN!r} is what readings far from every state are called; rename that state")
    counts = np.bincount(encode(labels, names), ~np.isnan(values).all(axis=1)).astype(int)
    if few := [
        f"{name!r} has {count}" for name, count in zip(names, counts, strict=True) if count < MIN_ROWS
    ]:
        raise InputError(f"too few rows: each state needs {MIN_ROWS} with readings, but {listing(few)}")
    return names


def encode(labels: Sequence[str], states: Sequence[str]) -> Ints:
    """Each label's place among the states."""
    places = {state: place for place, state in enumerate(states)}
    if unseen := [repr(label) for label in dict.fromkeys(labels) if label not in places]:
        raise InputError(
            f"test states not seen in training: {listing(unseen)}; the training states are {listing(states)}"
        )
    return np.array([places[label] for label in labels], np.int64)
