"""The readers that the library offers, and by which its functions take a table."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._tables import Tabular, frame
from wearcast._types import DataFrame, Floats
from wearcast.io import history, lives, truth
from wearcast.io.covariates import Covariate, labels_of
from wearcast.io.evidence import naming_lines
from wearcast.io.library.frames import opened, table_of
from wearcast.io.tables.table import Table
from wearcast.io.words import is_missing, key
from wearcast.prognostics import History
from wearcast.reliability import LifeData


def read_table(source: Tabular, **options: Any) -> DataFrame:
    """Read any table that the commands can read.

    The header row, separator, encoding, decimal mark and order of day and month are found from the contents.
    What the reader guessed or skipped goes to the logger ``wearcast.io``.

    Parameters
    ----------
    source : DataFrame or path
        The table. A file may be delimited text, Excel, Parquet or JSON, and may be gzipped.
    **options
        How to read the table, where the guess is wrong. Each is a key of the config's ``[[files]]``, such as
        ``columns={"asset": "Machine"}``, ``ignore_columns``, ``asset``, ``sheet``, ``date_order``,
        ``timezone``, ``decimal`` or ``missing_values``.

    Returns
    -------
    DataFrame
        A column holds numbers or times (in UTC) if all its cells do, and otherwise text. A mark such as
        "#N/A" or "Bad" among numbers becomes NaN.

    Raises
    ------
    InputError
        If the table is empty or misshapen, or its dates can be read in two ways.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.io import read_table
    >>> export = pd.DataFrame({"Datum": ["13.01.2026", "14.01.2026"], "Druck": ["1,5", "Bad"]})
    >>> read_table(export, columns={"time": "Datum", "pressure": "Druck"})
                           time  pressure
    0 2026-01-13 00:00:00+00:00       1.5
    1 2026-01-14 00:00:00+00:00       NaN
    """
    with table_of(source, reader=None, keywords=options) as table:
        for ours, theirs in table.options.columns.items():
            if key(table.header(ours)) != key(theirs):
                raise InputError(f"{table.source} has no column {theirs!r} for {ours}")
        return frame({name: _typed(table, name) for name in table.names})


def read_history(source: Tabular, *, running: bool = False, **options: Any) -> History:
    """Read sensor histories, as ``wearcast train`` and ``wearcast predict`` do.

    The table has a column for the asset and one for the usage or the time. It has either a column for each
    sensor, or one of tags and one of values. Columns are also found under their usual other names, and the
    C-MAPSS layout needs no header. With times alone, usage is the hours since an asset's first row.

    Each asset's rows are one life. To cut continuous telemetry into lives at its work orders, or to add
    alarms and attributes, use `wearcast_services.tables.read_fleet`.

    Parameters
    ----------
    source : DataFrame or path
        The table. A file may be delimited text, Excel, Parquet or JSON, and may be gzipped.
    running : bool
        True for units in service, which are to be assessed or monitored, and none of which counts as failed.
        Otherwise they are to be learned from, and a column ``failed`` says which have failed. Without that
        column each is taken to fail at its last row.
    **options
        How to read the table, where the guess is wrong. Each is a key of the config's ``[[files]]``, such as
        ``columns={"asset": "Machine"}``, ``ignore_columns``, ``asset``, ``sheet``, ``date_order``,
        ``timezone``, ``decimal`` or ``missing_values``.

    Returns
    -------
    History
        The units, in the order in which they first appear.

    Raises
    ------
    InputError
        If a column that is needed can't be found, or it is unclear which units failed.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.io import read_history
    >>> rows = pd.DataFrame({"Pump": ["a", "a", "b"], "Cycles": [1, 2, 1], "heat": [60.1, 60.4, 59.8]})
    >>> read_history(rows, running=True, columns={"asset": "Pump"})
    History(units=2, failed=0, rows=3, sensors=['heat'])
    """
    with opened(source, keywords=options) as (path, settings):
        found = history.read_history(path, settings, running=running)
    return in_service(found) if running else found


def read_lives(
    source: Tabular, *, until: date | str | None = None, mode: str | None = None, **options: Any
) -> LifeData:
    """Read life data, as ``wearcast life`` does.

    A row is ``count`` units that were watched from the age ``entry`` to the age ``usage``, and then had
    ``failed`` or not. A failure that an inspection found came after ``last_good``. Only ``usage`` and
    ``failed`` are needed. ``entry`` and ``usage`` may instead be the dates of fitting and removal, and ages
    are then in days.

    Parameters
    ----------
    source : DataFrame or path
        The table. A file may be delimited text, Excel, Parquet or JSON, and may be gzipped.
    until : date or str
        The date, as in "2026-01-31", at which parts with no date of removal were still running.
    mode : str
        Count only the failures that have this in the column ``mode``. The others become suspensions.
    **options
        How to read the table, where the guess is wrong. Each is a key of the config's ``[[files]]``, such as
        ``columns={"asset": "Machine"}``, ``ignore_columns``, ``asset``, ``sheet``, ``date_order``,
        ``timezone``, ``decimal`` or ``missing_values``.

    Returns
    -------
    LifeData
        The lives.

    Raises
    ------
    InputError
        If a column that is needed can't be found, a column that could change the answer is unclear, or a row
        is impossible.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.io import read_lives
    >>> read_lives(pd.DataFrame({"Hours": [410, 620, 900], "Status": ["failed", "failed", "running"]}))
    LifeData(units=3, failures=2, longest=900)
    """
    with table_of(source, reader=None, keywords=options) as table:
        found, modes = _lives(table, _moment(until))
        return found if mode is None else lives.one_mode(found, modes, mode)


def in_service(found: History) -> History:
    return History(found.sensors, tuple(replace(unit, failed=False) for unit in found.units))


def history_of(source: Any, what: str = "the frame", *, running: bool = False) -> History:
    with opened(source, what, "read_history" + "(running=True)" * running) as (path, options):
        return history.read_history(path, options, running=running)


def truth_of(source: Tabular, test: History) -> list[float]:
    with opened(source, "the truth frame", "read_table") as (path, options):
        return truth.read_truth(path, test, options)


def lives_of(source: Any, covariates: Any) -> tuple[LifeData, dict[str, Floats]]:
    """``covariates`` are the names of columns, or have their own values."""
    with table_of(source, reader="read_lives") as table:
        if hasattr(covariates, "keys"):
            return _lives(table, None, tuple(covariates))[0], dict(covariates)
        names = [covariates] if isinstance(covariates, str) else () if covariates is None else covariates
        named = list(map(Covariate.parse, names))
        found = _lives(table, None, tuple(own.column for own in named))[0]
        return found, {name: values for own in named for name, values in own.terms(table).items()}


def grouped_lives_of(source: Any, column: str) -> tuple[LifeData, list[str]]:
    with table_of(source, reader="read_lives") as table:
        return _lives(table, None, (column,))[0], labels_of(table, column)


def _lives(
    table: Table, until: datetime | None, spoken_for: tuple[str, ...] = ()
) -> tuple[LifeData, list[str] | None]:
    columns = lives.read_lives(table, until, spoken_for)
    with naming_lines(table):
        return LifeData.of(*columns[:5]), columns.modes


def _moment(given: date | str | None) -> datetime | None:
    if given is None:
        return None
    try:
        moment = datetime.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"until must be a date, as in 2026-01-31, not {given!r}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _typed(table: Table, name: str) -> Any:
    """Dates or numbers if the whole column is such, and else text, so that nothing is lost."""
    import pandas as pd

    texts = table.text(name)
    filled = [text for text in texts if not is_missing(text)]
    numeric = table.is_numeric(name)
    if table.is_dated(name) and (not numeric or name.casefold() == "time"):
        return pd.to_datetime(np.round(table.days(name, required=False) * 86_400_000), unit="ms", utc=True)
    # A serial number keeps its leading zeros and all its digits.
    if numeric and not any(t.isdecimal() and ((t[0] == "0" and t != "0") or len(t) > 15) for t in filled):
        try:
            numbers = table.numbers(name, required=False)
        except InputError as error:
            table.note(f"{name!r} is kept as text: {str(error).removeprefix(f'{table.source}, ')}")
        else:
            whole = all(text.removeprefix("-").isdecimal() for text in texts) and np.isfinite(numbers).all()
            return numbers.astype(np.int64) if whole else numbers
    return [text or None for text in texts]
