"""Array and callback types."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Singles: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with (stage, steps done, steps in that stage)."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default ``Progress``: reports to nobody."""
