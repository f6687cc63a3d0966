"""Array, table, picture and callback types."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NewType, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from pandas import DataFrame as DataFrame
else:  # names for annotations, as both libraries are slow to load
    Axes, Figure, DataFrame = (NewType(name, object) for name in ("Axes", "Figure", "DataFrame"))

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with (stage, steps done, steps in that stage)."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default ``Progress``: reports to nobody."""
