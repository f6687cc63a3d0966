"""The fraction failed by each age, and whether groups differ, with no distribution assumed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from wearcast._errors import InputError
from wearcast._tables import Tabular
from wearcast._types import Floats
from wearcast.reliability.life.data import LifeData, as_lives

_MOST_ROUNDS = 5000


def at_risk(watches: LifeData, ages: Floats) -> Floats:
    """How many units were being watched at each age."""

    def before(marks: Floats) -> Floats:
        order = np.argsort(marks)
        return np.append(0, np.cumsum(watches.count[order]))[np.searchsorted(marks[order], ages)]

    return before(watches.entry) - before(watches.usage)


def log_rank(lives: LifeData | Tabular, groups: Sequence[str] | str) -> float:
    """Test whether groups of units have the same lives, with no distribution assumed.

    A failure within an interval is put at its middle.

    Parameters
    ----------
    lives : LifeData, DataFrame or path
        The lives. A table has the columns ``usage`` and ``failed``, and perhaps ``count``, ``entry`` and
        ``last_good``, as for `wearcast.io.read_lives`.
    groups : sequence of str, or str
        The group of each row, or the name of the table's column that has it.

    Returns
    -------
    float
        The p-value of the log-rank test. A small one says that the groups differ.

    Raises
    ------
    InputError
        If there is not one group for each row.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import log_rank
    >>> lives = pd.DataFrame({"usage": [1, 2, 3, 4, 11, 12, 13, 14], "failed": 1, "site": list("aaaabbbb")})
    >>> round(log_rank(lives, "site"), 3)
    0.007
    """
    if isinstance(groups, str) and not isinstance(lives, LifeData):
        from wearcast.io.library.readers import grouped_lives_of

        lives, groups = grouped_lives_of(lives, groups)
    lives = as_lives(lives)[0]
    if np.shape(groups) != lives.usage.shape:
        raise InputError("groups needs one name for each row, or to name a column of a table")
    labels = np.array(groups)[lives.watched]
    lives = replace(lives, usage=lives.midpoints).rows(lives.watched)
    failed = lives.failed == 1
    ages, place = np.unique(lives.usage[failed], return_inverse=True)
    members = [labels == name for name in np.unique(labels)]
    if len(members) < 2 or not len(ages):
        return 1.0
    failures, watched = np.bincount(place, lives.count[failed]), at_risk(lives, ages)
    shares = np.array([at_risk(lives.rows(own), ages) for own in members]) / watched
    excess = np.array([lives.rows(own).failures for own in members]) - shares @ failures
    weights = failures * (watched - failures) / np.maximum(watched - 1, 1)
    variance = np.diag(shares @ weights) - (shares * weights) @ shares.T
    statistic = excess[1:] @ np.linalg.pinv(variance[1:, 1:]) @ excess[1:]
    return float(special.chdtrc(len(members) - 1, max(statistic, 0)))


def fraction_failed(lives: LifeData | Tabular) -> tuple[Floats, Floats]:
    """Estimate the fraction of units that have failed by each age, with no distribution assumed.

    The estimate is Kaplan and Meier's, or Turnbull's if some failures are known only to an interval.

    Parameters
    ----------
    lives : LifeData, DataFrame or path
        The lives. A table has the columns ``usage`` and ``failed``, and perhaps ``count``, ``entry`` and
        ``last_good``, as for `wearcast.io.read_lives`.

    Returns
    -------
    ages : ndarray
        The ages of failure, in rising order.
    fractions : ndarray
        The fraction that have failed by each.

    Examples
    --------
    >>> from wearcast.reliability import LifeData, fraction_failed
    >>> fraction_failed(LifeData.of([100, 200, 300, 400], failed=[1, 0, 1, 0]))
    (array([100., 300.]), array([0.25 , 0.625]))
    """
    lives = as_lives(lives)[0]
    lives = lives.rows(lives.watched)
    failures = lives.rows(lives.failed == 1)
    ages, last = np.unique(failures.usage, return_inverse=True)
    first = np.minimum(np.searchsorted(ages, failures.last_good, side="right"), last)
    size, watched = len(ages), at_risk(lives, ages)
    if not lives.has_intervals:
        return ages, 1 - np.cumprod(1 - np.bincount(last, failures.count, size) / watched)
    # Each failure is shared out over the ages in its interval, and leaves the risk set where it falls.
    fractions, found = np.arange(1, size + 1) / (size + 1), np.bincount(last, failures.count, size)
    for _ in range(_MOST_ROUNDS):
        below = np.append(0, fractions)
        shares = failures.count / np.maximum(below[last + 1] - below[first], 1e-300)
        open_ = np.bincount(first, shares, size + 1) - np.bincount(last + 1, shares, size + 1)
        ended = np.diff(below) * np.cumsum(open_)[:-1]
        early = np.cumsum(ended - found) - (ended - found)
        fractions = 1 - np.cumprod(1 - np.clip(ended / np.maximum(watched - early, 1e-300), 0, 1))
        if np.abs(fractions - below[1:]).max() < 1e-7:
            break
    return ages, fractions
