"""The ``structure`` and ``edges`` keys, of an asset type and of a system file alike."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

from wearcast import InputError
from wearcast.systems import Structure, network, parse_structure

Edge: TypeAlias = tuple[str, int, int]
"""(component, from, to)"""


def structure_of(expression: str | None, edges: Iterable[Edge] | None, directed: bool = True) -> Structure:
    """The structure that exactly one of the two keys describes."""
    return _built(expression, tuple(map(tuple, edges or ())), directed)


@lru_cache(maxsize=256)
def _built(expression: str | None, edges: tuple[Edge, ...], directed: bool) -> Structure:
    if expression is not None and edges:
        raise InputError("give either structure or edges, not both")
    if expression is None and not edges:
        raise InputError('give structure = "series(a, parallel(b, c))" or edges = [["a", 1, 2], …]')
    return network(edges, directed=directed) if expression is None else parse_structure(expression)
