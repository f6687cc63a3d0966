"""A quick, lossless way to shrink sensor values, for what is written only to be read back soon.

Most sensors give a few decimal places, so each of their values is a small whole number of steps above the
least. The numbers' bytes are then set plane by plane, which leaves long runs of zeros for LZ4. A channel that
isn't like that keeps its bits.
"""

from typing import Any, TypeAlias

import numpy as np

from wearcast._cells import Channels
from wearcast._jit import kernel
from wearcast._types import Floats, Ints

Planes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
_FINEST, _LARGEST = 1e9, 1e14  # within which a decimal's product and quotient are exact
_NAN, _MINUS_ZERO, _FIRST = range(3)


@kernel
def to_planes(channel: Channels, value: Floats, bits: Ints, width: int) -> tuple[Floats, Planes]:
    """For each channel its steps in a unit, or 0, and its least number of steps; then the planes."""
    scales = np.ones((3, width))
    steps, least, most = scales[0], scales[1], scales[2]
    for column in range(width):
        least[column], most[column] = np.inf, -np.inf
    for cell in range(len(value)):
        x, column = value[cell], channel[cell]
        if x == x and steps[column]:
            while steps[column] and np.rint(x * steps[column]) / steps[column] != x:
                steps[column] = 10 * steps[column] if steps[column] < _FINEST else 0.0
            least[column], most[column] = min(least[column], x), max(most[column], x)
    for column in range(width):
        if not max(abs(least[column]), abs(most[column])) * steps[column] < _LARGEST:
            steps[column] = 0.0
        least[column] = np.rint(least[column] * steps[column]) if steps[column] else 0.0
    codes, used = np.empty(len(value), np.int64), 0
    for cell in range(len(value)):
        x, column = value[cell], channel[cell]
        if not steps[column]:
            codes[cell] = bits[cell]
        elif x != x or (x == 0 and bits[cell]):
            codes[cell] = _NAN if x != x else _MINUS_ZERO
        else:
            codes[cell] = int(np.rint(x * steps[column]) - least[column]) + _FIRST
        used |= codes[cell]
    depth = 8
    while depth > 1 and used >> (8 * depth - 8) == 0:
        depth -= 1
    planes = np.empty((depth, len(value)), np.uint8)
    for plane in range(depth):
        for cell in range(len(value)):
            planes[plane, cell] = (codes[cell] >> (8 * plane)) & 255
    return scales[:2].copy(), planes


@kernel
def from_planes(channel: Channels, scales: Floats, planes: Planes) -> Floats:
    codes = np.zeros(len(channel), np.int64)
    for plane in range(len(planes)):
        for cell in range(len(codes)):
            codes[cell] |= np.int64(planes[plane, cell]) << (8 * plane)
    value = codes.view(np.float64)
    for cell in range(len(codes)):
        code, steps = codes[cell], scales[0, channel[cell]]
        if steps and code >= _FIRST:
            value[cell] = (code - _FIRST + scales[1, channel[cell]]) / steps
        elif steps:
            value[cell] = np.nan if code == _NAN else -0.0
    return value
