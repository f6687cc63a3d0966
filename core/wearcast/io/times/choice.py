"""Which of a table's columns says when."""

from functools import partial

from wearcast import InputError
from wearcast.io.formats.delimited import Chunk
from wearcast.io.report import listing
from wearcast.io.tables.roles import Roles
from wearcast.io.times import dates
from wearcast.io.times.column import TimeColumn
from wearcast.io.words import ALIASES, bare, key

_CLOCK_HEADERS = ("time", "timeofday", "zeit", "uhrzeit", "hora", "heure")


def find_time(table: Roles) -> TimeColumn | None:
    columns = table.columns.mapped.get("time") or _candidates(table)
    if not columns:
        return None
    time = TimeColumn(table.grid, columns, partial(_series, table))
    header = "+".join(table.columns.headers[column] for column in columns)
    if time.number_format == "count":
        if "usage" not in table.roles:  # elapsed time is a kind of usage
            table.roles["usage"], table.guessed["usage"] = columns[0], header
        else:
            table.roles["not used"] = columns[0]
        return None
    plain = "usage" not in table.roles and bare(header) == "time" and not table.options.time_format
    if time.number_format == "excel" and plain:
        raise InputError(
            f"{table.grid.name}: is {table.filled(columns[0])[0]!r} in {header} a spreadsheet's date or a "
            f"running time? Give --time-format excel, or --column usage={header}"
        )
    table.roles |= dict(zip(("time", "clock"), columns, strict=False))
    if "time" not in table.columns.mapped and key(header) != "time":
        table.guessed["time"] = header
    return time


def _candidates(table: Roles) -> list[int]:
    free = {bare(table.columns.names[column]): column for column in reversed(table.unclaimed())}
    named = [free[name] for name in ALIASES["time"] if name in free]
    clocks = [
        free[name]
        for name in _CLOCK_HEADERS
        if name in free and (cells := table.filled(free[name], 9)) and dates.CLOCK.fullmatch(cells[0])
    ]
    named = [column for column in named if column not in clocks]
    # Beside a meter, a date of some other name that isn't first may be when the machine was built.
    unnamed = [c for c in table.unclaimed() if c == 0] if "usage" in table.roles else table.unclaimed()[:60]
    dated = [column for column in (*named, *unnamed) if table.is_dated(column)]
    if len(set(dated)) > 1 and dated[0] not in named:
        raise InputError(
            f"{table.grid.name} has dates in {listing([table.columns.headers[c] for c in dated])}; "
            "say when each row happened with --column time=HEADER"
        )
    if not dated:
        return named[:1]
    day_only = all(":" not in c or c.endswith("T00:00:00") for c in table.filled(dated[0], 20))
    return [dated[0], *clocks[:1]] if day_only else dated[:1]


def _series(table: Roles, chunk: Chunk) -> list[tuple[str, ...]]:
    columns = [chunk.cells[table.roles[r]] for r in ("asset", "tag", "component") if r in table.roles]
    return list(zip(*columns, strict=True)) if columns else [()] * len(chunk.lines)
