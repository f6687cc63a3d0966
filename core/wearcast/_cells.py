"""Readings that each hold only some sensors, in the compressed sparse row layout."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wearcast._types import Floats, Ints

Channels: TypeAlias = np.ndarray[Any, np.dtype[np.int32]]


class Cells(NamedTuple):
    """Reading i has the values ``starts[i]:starts[i + 1]``, each of one ``channel``.

    A sensor that wasn't sent has no cell. One that was sent as null, or with bad quality, has NaN.
    """

    starts: Ints
    channel: Channels
    value: Floats

    @classmethod
    def of(cls, matrix: Floats, present: np.ndarray[Any, Any] | None = None) -> "Cells":
        """From a row a reading. Unless ``present`` says which cells were sent, NaN means that one wasn't."""
        present = ~np.isnan(matrix) if present is None else present
        rows, width = matrix.shape
        if present.all():
            channels = np.tile(np.arange(width, dtype=np.int32), rows)
            return cls(np.arange(rows + 1) * width, channels, np.array(matrix, float, order="C").ravel())
        starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
        return cls(starts, np.nonzero(present)[1].astype(np.int32), matrix[present])
