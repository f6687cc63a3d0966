"""DataFrames at the library's edge. pandas is loaded only when one is made."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, is_dataclass
from os import PathLike
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from wearcast._summary import Summary
from wearcast._types import DataFrame, Floats

Tabular: TypeAlias = DataFrame | str | PathLike[str]
"""A DataFrame, or the path of a file that the commands can read."""


def is_frame(value: object) -> bool:
    """Of pandas, or of a library such as Polars or Arrow that can convert it."""
    return hasattr(value, "columns") and (hasattr(value, "iloc") or hasattr(value, "to_pandas"))


def is_table(value: object) -> TypeGuard[Tabular]:
    return isinstance(value, str | PathLike) or is_frame(value)


def as_pandas(value: Any) -> DataFrame:
    converted: DataFrame = value if hasattr(value, "iloc") else value.to_pandas()
    return converted


def frame(columns: Mapping[str, Any], index: str | None = None) -> DataFrame:
    import pandas as pd

    made = pd.DataFrame(dict(columns))
    return made if index is None else made.set_index(index)


def rows_frame(rows: Mapping[Any, Any], index: str) -> DataFrame:
    """A row for each named dataclass or dict. A row that is None is left out."""
    import pandas as pd

    kept = {name: row for name, row in rows.items() if row is not None}
    records = [asdict(row) if is_dataclass(row) else row for row in kept.values()]  # type: ignore[arg-type]
    return pd.DataFrame(records, pd.Index(list(kept), name=index))


def columns_frame(result: Any, *more: str) -> DataFrame:
    """The fields of a dataclass that are flat arrays, and ``more`` of its attributes."""
    values = {name: getattr(result, name) for name in (*(field.name for field in fields(result)), *more)}
    return frame({name: value for name, value in values.items() if np.ndim(value) == 1})


def summary_columns(rows: Iterable[Any], prefix: str = "") -> dict[str, Floats]:
    """Rows of (mean, p05, p50, p95) as four named columns."""
    names = [prefix + field.name for field in fields(Summary)]
    return dict(zip(names, np.array(list(rows), float).reshape(-1, len(names)).T, strict=True))
