"""The library's one way in for a table: a DataFrame or a path, read as the commands read a file.

A frame is put in a temporary Parquet file, so that every guess and check of the reader applies to it.
"""

import logging
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from wearcast._errors import InputError
from wearcast._tables import as_pandas, is_frame
from wearcast.io.options import LISTS, PAIRS, ReadOptions
from wearcast.io.report import listing
from wearcast.io.settings import FileSettings
from wearcast.io.tables.numbers import cell_text
from wearcast.io.tables.table import Table, read_table

_log = logging.getLogger("wearcast.io")
_KEYWORDS = tuple(name for name in FileSettings.__struct_fields__ if name not in ("match", "skip"))
_OBVIOUS = re.compile(r"in 'failed', taken as a failure: (1|True|nothing); as not failed: (0|False|nothing)$")
_CHOICES = r"[dmy]{3}|point|comma|earlier|later|excel|epoch(?:-ms)?|failure[+\w]*"
_FLAG = re.compile(
    rf"""(?<![\w'"-])--([a-z][a-z-]*)(?: ('[^']*'|"[^"]*"|[\w-]+=[\w+|]+|[A-Z]{{2,}}\b|(?:{_CHOICES})\b"""
    r"|(?<=ignore-column )(?!none\b)[\w-]+))?"
)
_FOLDER = "wearcast-frame-"
_ELSEWHERE = {
    "component": "component=",
    "until": "until= of wearcast.io.read_lives",
    "repairable": "the table to fit_repairs",
    "work-orders": "work_orders= of wearcast_services.tables.read_fleet",
}


@contextmanager
def opened(
    source: Any, what: str = "the frame", reader: str | None = None, keywords: Mapping[str, Any] | None = None
) -> Iterator[tuple[Path, ReadOptions]]:
    """A file with the table, and how to read it. Errors and notes speak of keywords instead of flags.

    Messages call a frame ``what``. ``reader`` names the function with the keywords, if the caller has none.
    """
    options = options_of(keywords or {})
    with ExitStack() as stack:
        if isinstance(source, str | PathLike):
            path = Path(source).expanduser()
        elif is_frame(source):
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=_FOLDER)), what)
            _write(source, path, what)
            options = msgspec.structs.replace(options, shown_as=what)
        else:
            raise InputError(f"expected a DataFrame or the path of a file, not {type(source).__name__}")
        try:
            yield path, options
        except InputError as error:
            message = in_python(str(error))
            if reader and any(flag[1] not in _ELSEWHERE for flag in _FLAG.finditer(str(error))):
                message += f". Such keywords go to wearcast.io.{reader}, whose result can be given here"
            raise InputError(message) from None


@contextmanager
def table_of(
    source: Any,
    what: str = "the frame",
    reader: str | None = "read_table",
    keywords: Mapping[str, Any] | None = None,
) -> Iterator[Table]:
    with opened(source, what, reader, keywords) as (path, options):
        yield read_table(path, options)


def options_of(keywords: Mapping[str, Any]) -> ReadOptions:
    if unknown := [name for name in keywords if name not in _KEYWORDS]:
        raise InputError(f"unknown reading option {unknown[0]!r}; there are {listing(_KEYWORDS, 30)}")
    alone = {k: [v] for k, v in keywords.items() if k in LISTS.values() and isinstance(v, str | int | float)}
    try:
        settings = msgspec.convert({**keywords, **alone}, FileSettings)
    except msgspec.ValidationError as error:
        problem, _, name = str(error).partition(" - at `$.")
        raise InputError(f"{name.rstrip('`')}: {problem}" if name else problem) from None
    return ReadOptions(**msgspec.structs.asdict(settings), notify=log_note)


def in_python(message: str) -> str:
    """With each flag of a command written as the keyword that does the same.

    >>> in_python("Give --column 'failed=Has failed', or else --ignore-column Status or --date-order dmy")
    "Give columns={'failed': 'Has failed'}, or else ignore_columns=['Status'] or date_order='dmy'"
    """

    def keyword(match: re.Match[str]) -> str:
        if match[1] in _ELSEWHERE:
            return _ELSEWHERE[match[1]]
        flag, value = match[1].replace("-", "_"), (match[2] or "").strip("'\"")
        name = {"column": "columns", **LISTS, **PAIRS}.get(flag, flag)
        if not value:
            return f"{name}="
        if flag in LISTS:
            return f"{name}={[value]}"
        first, sign, second = value.partition("=")
        return f"{name}{'s' * (flag == 'event')}={ {first: second} }" if sign else f"{name}={value!r}"

    message = re.sub(rf"{re.escape(tempfile.gettempdir())}.{_FOLDER}\w+.", "", message)
    return _FLAG.sub(keyword, message).replace("`wearcast monitor`", "wearcast.monitoring.monitor")


def log_note(message: str) -> None:
    _log.log(logging.DEBUG if _OBVIOUS.search(message) else logging.WARNING, "%s", in_python(message))


def _write(source: Any, path: Path, what: str) -> None:
    import pandas as pd
    import pyarrow
    import pyarrow.parquet

    data = as_pandas(source)
    if not len(data) or not len(data.columns):
        raise InputError(f"{what} has no {'columns' if len(data) else 'rows'}")
    names = [" ".join(filter(None, map(str, n))) if isinstance(n, tuple) else str(n) for n in data.columns]
    columns = [data.iloc[:, place] for place in range(len(names))]
    # An index is a column too, if it has a name or holds the times.
    for level in reversed(range(data.index.nlevels)):
        values = data.index.get_level_values(level)
        dated = isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)
        if (name := values.name or "time" * dated) and str(name) not in names:
            names.insert(0, str(name))
            columns.insert(0, values.to_series())

    def array(column: Any) -> Any:
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        if column.dtype.kind == "m":
            column = column / pd.Timedelta(hours=1)
        if column.dtype.kind in "biufM":
            return pyarrow.array(column.astype(float) if column.dtype == "float16" else column)
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        return pyarrow.array(["" if absent else str(cell_text(cell)) for cell, absent in cells])

    # The reader finds a Parquet column by its name, so a repeated one is refused here.
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{what} has several columns named {repeated[0]!r}; drop or rename all but one")
    table = pyarrow.Table.from_arrays(list(map(array, columns)), names)
    pyarrow.parquet.write_table(table, path, compression="none", use_dictionary=False)
