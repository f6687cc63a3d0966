"""Reliability, remaining life and diagnostics: numbers in, numbers out.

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
