"""Reliability, remaining life and diagnostics, with honest uncertainty.

Where a function takes a table, give it a DataFrame or the path of a file. A result gives its table with
``to_frame()``, and its picture with ``plot()``. Input that can't give an answer raises `InputError`.

- `wearcast.io` reads tables as people save them, and `wearcast.datasets` simulates some.
- `wearcast.monitoring` finds abnormal behaviour in machines that have never failed.
- `wearcast.prognostics` learns remaining life from past lives, and `wearcast.planning` plans by it.
- `wearcast.reliability` fits life data, failure rates and trials, and `wearcast.systems` combines them.
- `wearcast.diagnostics` chooses sensors and tells health states apart.
- `wearcast.design` finds the reliability of limit states, and designs that meet a target for it.

The public surface is what this package and its subpackages list in ``__all__``.
The modules inside them are private and may move.
"""

from importlib import import_module
from types import ModuleType

from wearcast._errors import InputError
from wearcast._summary import Summary

__all__ = ["InputError", "Summary"]
__version__ = "0.1.0"

_SUBPACKAGES = (
    "datasets",
    "design",
    "diagnostics",
    "io",
    "monitoring",
    "planning",
    "plot",
    "prognostics",
    "reliability",
    "systems",
)


def __getattr__(name: str) -> ModuleType:
    # Loading numba and scipy takes a second, so a subpackage is imported when first used.
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
