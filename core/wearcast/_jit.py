"""The one way numba kernels are compiled.

There is no fastmath. It would leave the rounding to the optimiser, which treats a kernel that has just
been compiled and one from the cache differently, so that two workers would disagree about the same
events. A hot loop asks for what it needs itself, with ``multiply_add`` and ``total_of``.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from wearcast._types import Floats

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads can share the work."""
    # The name is part of the cache's key. numba itself notices changes to the kernel's own file only,
    # and after an upgrade it would run the old code of the kernels and constants that this one uses.
    function.__qualname__ += f"_{_checksum(_subject(Path(function.__code__.co_filename))):08x}"
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache, as in a read-only container
        return cast(_Function, numba.njit(**options)(function))


def _subject(file: Path) -> Path:
    """The subpackage that a file is in, however deep. Kernels call no kernel of another subpackage."""
    return next((folder for folder in file.parents if folder.parent == _PACKAGE), file.parent)


@cache
def _checksum(folder: Path) -> int:
    sources = [] if folder == _PACKAGE else sorted(folder.rglob("*.py"))
    return zlib.crc32(b"".join(path.read_bytes() for path in [Path(__file__), *sources]))


def _multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        shape = ir.FunctionType(kind, [kind] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [kind], shape), arguments)

    return (a(a, b, c), generate) if a == b == c and isinstance(a, numba.types.Float) else None


multiply_add: Callable[[Any, Any, Any], Any] = intrinsic(_multiply_add)
"""In a kernel, a·b + c as one instruction where the processor has it. The three must have one type."""


@kernel
def total_of(values: Floats) -> float:
    """In four lanes, since each addition to a single sum would wait for the one before."""
    a = b = c = d = 0.0
    whole = len(values) - len(values) % 4
    for i in range(0, whole, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(whole, len(values)):
        a += values[i]
    return (a + b) + (c + d)
