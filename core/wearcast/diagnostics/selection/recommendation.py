"""Which of the networks tried to recommend."""

from typing import NamedTuple

import numpy as np

from wearcast._types import Ints, Progress
from wearcast.diagnostics.detection import hits_needed
from wearcast.diagnostics.selection.ranking import Rank, Ranking
from wearcast.diagnostics.selection.search import search


class Selection(NamedTuple):
    best: Rank
    ranking: Ranking
    met: bool
    margin_met: bool
    exact: bool
    notes: list[str]


def needs(rows: Ints, target: float, confidence: float) -> Ints:
    return np.array([hits_needed(count, target, confidence) for count in rows])


def select(ranking: Ranking, target: float, seed: int, effort: float, progress: Progress) -> Selection:
    """The cheapest network with the hits that ``ranking`` needs; or else one that just meets the target.

    The cheapest of many networks to pass is often a lucky one, which is why a margin comes first.
    """
    exact = search(ranking, seed, effort, progress)
    passing = [rank.cost for rank in ranking.affordable() if 1 - rank.worst_miss >= target - 1e-12]
    notes = []
    if ranking.best.shortfall == 0:
        if min(passing) < ranking.best.cost:
            notes.append(
                f"A network of cost {min(passing):g} reaches the target too, but within its sampling error. "
                "A confidence of 0.5 accepts that."
            )
        return Selection(ranking.best, ranking, True, True, exact, notes)
    if not passing:
        best = _best_effort(ranking)
        if any(rank.worst_miss < best.worst_miss for rank in ranking.affordable()):
            notes.append(
                "The curve has networks that do better on the worst state alone. This one is the cheapest "
                "that comes as near the target over all the states, within sampling error."
            )
        return Selection(best, ranking, False, False, exact, notes)
    ranking = ranking.relaxed(needs(ranking.validation.rows, target, 0.5))
    exact = search(ranking, seed, effort, progress)
    notes.append("No network found clears the target by its sampling error, so new rows may fall short.")
    return Selection(ranking.best, ranking, True, False, exact, notes)


def _best_effort(ranking: Ranking) -> Rank:
    """The cheapest network that is as good as any, where each column must earn a standard error.

    The least shortfall itself would go to a network padded with sensors that were lucky in validation.
    """
    shares, rows = ranking.detectability(ranking.best.network), ranking.validation.rows
    gaps = ranking.needed / rows - shares
    variances = shares * (1 - shares) / rows * (1 + 2 * gaps) ** 2  # of each state's gap × (1 + gap)
    error = float(np.sqrt(variances[gaps > 0].sum()))
    merit = {rank: rank.shortfall + error * rank.size for rank in ranking.affordable()}
    limit = min(merit.values()) + error
    return min(
        (rank for rank in merit if merit[rank] <= limit), key=lambda rank: (rank.cost, merit[rank], rank)
    )
