"""Local times around a change of the clocks."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from datetime import date, datetime, timedelta, tzinfo


def is_repeated(moment: datetime, zone: tzinfo | None) -> bool:
    return zone is not None and moment.tzinfo is None and _shift(moment, zone) < timedelta()


def is_skipped(moment: datetime, zone: tzinfo) -> bool:
    return _shift(moment, zone) > timedelta()


def second_passes(rows: Iterable[tuple[int, Hashable, datetime]], zone: tzinfo | None) -> dict[int, bool]:
    """For the lines in a repeated hour whose order tells: is this the hour's second pass?

    It tells where a series (``rows`` gives line, series and local time) otherwise runs one way,
    oldest or newest first, and turns back exactly once within that hour.
    """
    hours: dict[tuple[Hashable, date], list[tuple[int, datetime]]] = defaultdict(list)
    latest: dict[Hashable, datetime] = {}
    directions: dict[Hashable, set[bool]] = defaultdict(set)
    for line, series, moment in rows:
        if is_repeated(moment, zone):
            hours[series, moment.date()].append((line, moment))
            continue
        if latest.get(series, moment) != moment:
            directions[series].add(moment > latest[series])
        latest[series] = moment
    passes: dict[int, bool] = {}
    for (series, _), hour in hours.items():
        if len(directions[series]) > 1:
            continue
        rising = False not in directions[series]
        ordered = hour if rising else hour[::-1]
        turns = [i for i in range(1, len(ordered)) if ordered[i][1] <= ordered[i - 1][1]]
        if len(turns) == 1:
            passes |= {line: place >= turns[0] for place, (line, _) in enumerate(ordered)}
    return passes


def _shift(moment: datetime, zone: tzinfo) -> timedelta:
    """How far the clocks jump at this local time."""
    return (zone.utcoffset(moment.replace(fold=1)) or timedelta()) - (zone.utcoffset(moment) or timedelta())
