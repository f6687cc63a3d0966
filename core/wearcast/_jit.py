"""The one way numba kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything in fastmath except the flags that assume there is no NaN or infinity:
# NaN marks a missing reading.
_FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads can share the work."""
    options = {"nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache, as in a read-only container
        return cast(_Function, numba.njit(**options)(function))
