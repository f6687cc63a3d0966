"""How networks compare, and the record of all that were tried."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from wearcast._types import Floats, Ints
from wearcast.diagnostics.selection.candidates import Candidate
from wearcast.diagnostics.selection.validation import Validation

Network: TypeAlias = tuple[int, ...]
"""Places among the candidates, in order."""


class Rank(NamedTuple):
    """Less is better, field by field."""

    shortfall: float  # zero when every state has the hits it needs
    cost: float
    worst_miss: float
    mean_miss: float
    size: int
    network: Network


class Ranking:
    """Validates each network once. With ``redundant``, also without each of its physical sensors."""

    def __init__(
        self,
        validation: Validation,
        candidates: Sequence[Candidate],
        needed: Ints,
        redundant: bool = False,
        budget: float = math.inf,
    ) -> None:
        self.validation, self.needed, self.redundant, self.budget = validation, needed, redundant, budget
        self.sensor = [candidate.sensor or candidate.name for candidate in candidates]
        self.price = {sensor: c.cost or 0.0 for sensor, c in zip(self.sensor, candidates, strict=True)}
        self.required = tuple(i for i, candidate in enumerate(candidates) if candidate.required)
        self.optional = [i for i, candidate in enumerate(candidates) if not candidate.required]
        self.ranks: dict[Network, Rank] = {}
        self.best = Rank(math.inf, math.inf, 1, 1, 0, ())
        self.work = 0  # a clock that is the same on every machine
        self._candidates = candidates
        self._scores: dict[Network, tuple[float, Ints | None]] = {}

    @property
    def tried(self) -> int:
        return len(self._scores)

    def relaxed(self, needed: Ints) -> "Ranking":
        """A ranking that needs fewer hits, and starts from the best of this one."""
        ranking = Ranking(self.validation, self._candidates, needed, self.redundant, self.budget)
        for rank in self.front():
            ranking.rank(rank.network)
        return ranking

    def cost(self, network: Iterable[int]) -> float:
        # Rounded, so that 0.1 + 0.2 is no dearer than 0.3.
        return round(math.fsum([self.price[sensor] for sensor in {self.sensor[i] for i in network}]), 9)

    def within(self, network: Network, choices: Iterable[int], ceiling: float) -> list[int]:
        """The choices that could join the network and leave its cost below the ceiling."""
        owned = {self.sensor[i] for i in network}
        spent = math.fsum(self.price[sensor] for sensor in owned)
        fits = {price: round(spent + price, 9) < ceiling for price in set(self.price.values())}
        return [
            i
            for i in choices
            if i not in network and (self.sensor[i] in owned or fits[self.price[self.sensor[i]]])
        ]

    def cases(self, network: Network) -> list[Network]:
        """The network, and what is left of it after each loss that it must survive."""
        if not self.redundant:
            return [network]
        sensors = dict.fromkeys(self.sensor[i] for i in network)
        return [network, *(tuple(i for i in network if self.sensor[i] != lost) for lost in sensors)]

    def rank(self, network: Network, cutoff: float = math.inf) -> Rank | None:
        """None may be given instead of a rank whose shortfall is above ``cutoff``."""
        if known := self.ranks.get(network):
            return known
        cases = self.cases(network)
        total, allowed, hits = 0.0, (cutoff + 1e-9) * len(cases), []
        for case in cases:
            score = self._scores.get(case)
            if score is None or (score[1] is None and total + score[0] <= allowed):
                score = self._scores[case] = self.validation.score(case, self.needed, allowed - total)
                self.work += 10 + len(case) ** 2
            total += score[0]
            if score[1] is None or total > allowed:
                return None
            hits.append(score[1])
        misses = (1 - (np.min(hits, axis=0) if self.redundant else hits[0]) / self.validation.rows).tolist()
        rank = self.ranks[network] = Rank(
            round(total / len(cases), 12),
            self.cost(network),
            max(misses),
            round(sum(misses) / len(misses), 12),
            len(network),
            network,
        )
        if network and rank.cost <= self.budget and rank < self.best:
            self.best = rank
        return rank

    def full_rank(self, network: Network) -> Rank:
        rank = self.rank(network)
        assert rank is not None
        return rank

    def detectability(self, network: Network) -> Floats:
        """By state; the least over the losses that the network must survive."""
        found = [self.validation.classify(case) == self.validation.truth for case in self.cases(network)]
        hits = np.min([np.bincount(self.validation.truth, right) for right in found], axis=0)
        shares: Floats = hits / self.validation.rows
        return shares

    def affordable(self) -> list[Rank]:
        return [rank for rank in self.ranks.values() if rank.network and rank.cost <= self.budget]

    def front(self) -> list[Rank]:
        """The networks tried whose worst state beats that of every cheaper one."""
        front: list[Rank] = []
        for rank in sorted(self.ranks.values(), key=lambda rank: rank[1:]):
            if rank.network and (not front or rank.worst_miss < front[-1].worst_miss):
                front.append(rank)
        return front
