"""Tables as people save them: everything that the commands read, from a file or a DataFrame."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wearcast.io.library.readers import read_history, read_lives, read_table

__all__ = ["read_history", "read_lives", "read_table"]


def __getattr__(name: str) -> Any:
    # The rest of the core imports this package for its words and limits, and the readers import that.
    if name in __all__:
        from wearcast.io.library import readers

        return getattr(readers, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
