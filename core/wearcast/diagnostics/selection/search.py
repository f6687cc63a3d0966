"""The search for the cheapest network with no shortfall.

A small problem is enumerated. Otherwise a genetic algorithm, whose every child is improved by local
search, looks for the least shortfall among networks *cheaper than the best so far*. Each success lowers
that ceiling. If few networks lie below the last ceiling they are all tried, which proves it.
"""

import math
import random
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from wearcast._types import Progress
from wearcast.diagnostics.selection.ranking import Network, Rank, Ranking

_ENUMERABLE = 2**13
_SHORTLIST = 24  # additions validated, of those that screening rates best
_POPULATION = 20
_PATIENCE = 250  # children without progress
_MOST_WORK = 8e6


def search(ranking: Ranking, seed: int, effort: float, progress: Progress) -> bool:
    """Leaves its findings in ``ranking``. Returns whether nothing cheaper can do."""
    if _enumerate(ranking, _above(ranking.budget), progress):
        return True
    _Evolution(ranking, random.Random(seed), effort, progress).run()
    best = ranking.best
    return best.shortfall == 0 and (
        _enumerate(ranking, _above(best.cost), progress) or _enumerate(ranking, best.cost, progress)
    )


def _above(cost: float) -> float:
    return math.nextafter(cost, math.inf)


def _enumerate(ranking: Ranking, ceiling: float, progress: Progress) -> bool:
    """Try every network that costs less than ``ceiling``, unless they are too many."""
    networks = list(islice(_networks_below(ranking, ceiling), _ENUMERABLE + 1))
    if len(networks) > _ENUMERABLE:
        return False
    for done, network in enumerate(networks):
        if done % 64 == 0:
            progress("trying every network", done, len(networks))
        ranking.rank(network)
    return True


def _networks_below(ranking: Ranking, ceiling: float) -> Iterator[Network]:
    stack = [(ranking.required, ranking.optional)] if ranking.cost(ranking.required) < ceiling else []
    while stack:
        network, later = stack.pop()
        yield tuple(sorted(network))
        later = later and ranking.within(network, later, ceiling)
        stack += [((*network, i), later[place + 1 :]) for place, i in enumerate(later)]


class _Evolution:
    def __init__(self, ranking: Ranking, chance: random.Random, effort: float, progress: Progress) -> None:
        self.ranking, self.chance, self.progress = ranking, chance, progress
        self.patience, self.most_work = math.ceil(_PATIENCE * effort), _MOST_WORK * effort
        self.extensions: dict[tuple[Network, float], tuple[float, Rank | None]] = {}

    @property
    def ceiling(self) -> float:
        best = self.ranking.best
        return best.cost if best.shortfall == 0 else _above(self.ranking.budget)

    def run(self) -> None:
        ranking = self.ranking
        self.improve(ranking.required, self.ceiling)
        population: list[Rank] = []
        idle, ceiling, record = 0, self.ceiling, math.inf
        while (
            idle < self.patience
            and ranking.work < self.most_work
            and ranking.cost(ranking.required) < ceiling
        ):
            self.progress(
                f"looking for less than {ceiling:g}" if ranking.best.shortfall == 0 else "searching",
                idle,
                self.patience,
            )
            child = self.improve(self.trim(self.breed(population), ceiling), ceiling)
            population = sorted({*population, child})[:_POPULATION]
            idle += 1
            if self.ceiling < ceiling:
                idle, ceiling, record = 0, self.ceiling, math.inf
                population = sorted(
                    {ranking.full_rank(self.trim(old.network, ceiling)) for old in population}
                )
            elif child.shortfall < 0.99 * record:
                idle, record = 0, child.shortfall
        self.most_work = ranking.work + self.most_work / 4
        if ranking.best.shortfall == 0:  # the most margin that this money can buy
            starts = sorted(rank for rank in ranking.ranks.values() if rank.cost <= ceiling)[:3]
            for start in [*starts, *population[:3]]:
                self.improve(start.network, _above(ceiling))
        self.trace_curve()

    def breed(self, population: list[Rank]) -> Network:
        """A child has what its parents share, half of the rest, and a mutation; every other is a stranger."""
        chance, ranking = self.chance, self.ranking
        genes = set(ranking.required)
        if len(population) < _POPULATION / 2 or chance.random() < 0.5:
            size = max(1, len(ranking.best.network) - len(genes) - 1)
            genes.update(chance.sample(ranking.optional, size))
        else:
            mother, father = (min(chance.sample(population, 2)).network for _ in range(2))
            genes.update(
                i
                for i in sorted({*mother, *father})
                if chance.random() < (0.85 if i in mother and i in father else 0.5)
            )
            genes.add(chance.choice(ranking.optional))
        return tuple(sorted(genes))

    def trim(self, network: Network, ceiling: float) -> Network:
        """Drop the least useful physical sensors until the network costs less than ``ceiling``."""
        while (cost := self.ranking.cost(network)) >= ceiling:
            cheaper = [less for less in self.reductions(network) if self.ranking.cost(less) < cost]
            if not cheaper:
                break
            network = min(map(self.ranking.full_rank, cheaper)).network
        return network

    def reductions(self, network: Network) -> list[Network]:
        """The network without one candidate, or without one physical sensor."""
        sensor, required = self.ranking.sensor, self.ranking.required
        optional = [i for i in network if i not in required]
        fewer = [tuple(j for j in network if j != i) for i in optional]
        fewer += [tuple(j for j in network if sensor[j] != sensor[i] or j in required) for i in optional]
        return list(dict.fromkeys(fewer))

    def improve(self, network: Network, ceiling: float) -> Rank:
        """Drop, add or swap one at a time for as long as that helps."""
        rank = self.ranking.full_rank(network)
        while self.ranking.work < self.most_work or not rank.network:
            fewer = sorted(map(self.ranking.full_rank, self.reductions(rank.network)))
            if fewer and fewer[0] < rank and fewer[0].network:
                rank = fewer[0]
                continue
            for base in [rank, *fewer]:
                other = self.extend(base.network, ceiling, rank.shortfall if rank.network else math.inf)
                if other and (other < rank or not rank.network):
                    rank = other
                    break
            else:
                break
        return rank

    def extend(self, base: Network, ceiling: float, cutoff: float) -> Rank | None:
        """The best network with one candidate more, of those below the ceiling and within the cutoff."""
        tried, best = self.extensions.get((base, ceiling), (-1.0, None))
        if best is None and tried < cutoff:
            tried = cutoff
            for network in self.additions(base, ceiling):
                rank = self.ranking.rank(network, cutoff)
                if rank and rank.shortfall <= cutoff and (best is None or rank < best):
                    best, cutoff = rank, rank.shortfall
            self.extensions[base, ceiling] = tried, best
        return best

    def additions(self, base: Network, ceiling: float) -> Iterable[Network]:
        ranking = self.ranking
        choices = ranking.within(base, ranking.optional, ceiling)
        if len(choices) > _SHORTLIST:
            confusion = np.sum(
                [ranking.validation.screen.confusion(case) for case in ranking.cases(base)], axis=0
            )
            choices = sorted(choices, key=confusion.tolist().__getitem__)[:_SHORTLIST]
        return [tuple(sorted((*base, i))) for i in choices]

    def trace_curve(self) -> None:
        """Good networks on either side of the best, to show what less money loses and more would buy."""
        network = self.ranking.best.network
        self.extend(network, math.inf, 0)
        while (cost := self.ranking.cost(network)) > self.ranking.cost(self.ranking.required):
            network = self.improve(self.trim(network, cost), cost).network
            if self.ranking.cost(network) >= cost:
                break
