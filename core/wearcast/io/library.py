"""The readers that the library offers, and by which its functions take a table."""

from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from wearcast._errors import InputError
from wearcast._tables import Tabular, frame
from wearcast._types import DataFrame, Floats
from wearcast.io import history, lives, truth
from wearcast.io.covariates import Covariate, labels_of
from wearcast.io.evidence import naming_lines
from wearcast.io.frames import opened, table_of
from wearcast.io.tables.table import Table
from wearcast.io.words import is_missing, key
from wearcast.prognostics import History
from wearcast.reliability import LifeData


def read_table(source: Tabular, **options: Any) -> DataFrame:
    with table_of(source, reader=None, keywords=options) as table:
        for ours, theirs in table.options.columns.items():
            if key(table.header(ours)) != key(theirs):
                raise InputError(f"{table.source} has no column {theirs!r} for {ours}")
        return frame({name: _typed(table, name) for name in table.names})


def read_history(source: Tabular, *, running: bool = False, **options: Any) -> History:
    with opened(source, keywords=options) as (path, settings):
        return history.read_history(path, settings, running=running)


def read_lives(
    source: Tabular, *, until: date | str | None = None, mode: str | None = None, **options: Any
) -> LifeData:
    with table_of(source, reader=None, keywords=options) as table:
        found, modes = _lives(table, _moment(until))
        return found if mode is None else lives.one_mode(found, modes, mode)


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
