"""A system-structure matrix as a decision diagram, built without listing paths.

Components are decided one at a time. All that matters of the decided ones is how they connect the nodes
that undecided edges still touch, so histories that agree on that share a node (Hardy et al. 2007).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

from wearcast._errors import InputError
from wearcast.systems.diagram import FAILS, WORKS, Builder
from wearcast.systems.structure import Structure, single

Arc = tuple[int, int]


class _Links(NamedTuple):
    fed: frozenset[int]  # reached from the source
    draining: frozenset[int]  # reach the sink
    between: frozenset[Arc]  # which of the other nodes reach which


def network(edges: Iterable[tuple[str, int, int]], *, directed: bool = True) -> Structure:
    """Make a system that works while working components lead from its lowest node to its highest.

    Parameters
    ----------
    edges : iterable of (str, int, int)
        Each edge is a component, the node that it leads from and the node that it leads to. A component may
        be on several edges.
    directed : bool
        If false, every edge leads both ways.

    Returns
    -------
    Structure
        The system.

    Raises
    ------
    InputError
        If an edge is malformed, or the network is disconnected.

    Examples
    --------
    >>> from wearcast.systems import network
    >>> network([("a", 1, 2), ("b", 2, 3), ("c", 1, 3)]).reliability({"a": 0.5, "b": 0.5, "c": 0.5})
    0.625
    """
    arcs = _arcs(edges, directed)
    nodes = {node for group in arcs.values() for arc in group for node in arc}
    source, sink = min(nodes), max(nodes)
    _require_connected([arc for group in arcs.values() for arc in group], source, sink)
    builder = Builder()
    order = _narrow_order(arcs, source, builder)
    last_out = {start: step for step, name in enumerate(order) for start, _ in arcs[name]}
    last_in = {end: step for step, name in enumerate(order) for _, end in arcs[name]}

    def trimmed(links: _Links | int, step: int) -> _Links | int:
        if isinstance(links, int):
            return links
        fed = frozenset(node for node in links.fed if last_out.get(node, -1) > step)
        draining = frozenset(node for node in links.draining if last_in.get(node, -1) > step)
        between = (a for a in links.between if min(last_in.get(a[0], -1), last_out.get(a[1], -1)) > step)
        return _Links(fed, draining, frozenset(between)) if fed and draining else FAILS

    start = _Links(frozenset([source]), frozenset([sink]), frozenset())
    layers: list[dict[_Links, tuple[_Links | int, _Links | int]]] = []
    states = [start]
    for step, name in enumerate(order):
        builder.spend(sum(4 + len(links.between) // 4 for links in states) * len(arcs[name]))
        layers.append({s: (trimmed(s, step), trimmed(_joined(s, arcs[name]), step)) for s in states})
        following = (state for pair in layers[-1].values() for state in pair if not isinstance(state, int))
        states = list(dict.fromkeys(following))
    made: dict[_Links | int, int] = {FAILS: FAILS, WORKS: WORKS}
    while layers:
        layer = layers.pop()
        made = {s: builder.node(len(layers), made[low], made[high]) for s, (low, high) in layer.items()}
        made |= {FAILS: FAILS, WORKS: WORKS}
    return Structure(tuple(order), builder.diagram(made[start]))


def _joined(links: _Links, arcs: list[Arc]) -> _Links | int:
    fed, draining, between = links
    for start, end in arcs:
        if start in fed and end in draining:
            return WORKS
        if end in fed or start in draining:
            continue
        before = {start} | {a for a, b in between if b == start}
        after = {end} | {b for a, b in between if a == end}
        if start in fed:
            fed |= after
            between = frozenset(arc for arc in between if after.isdisjoint(arc))
        elif end in draining:
            draining |= before
            between = frozenset(arc for arc in between if before.isdisjoint(arc))
        else:
            between |= {(a, b) for a in before for b in after if a != b}
    return _Links(fed, draining, between)


def _narrow_order(arcs: dict[str, list[Arc]], source: int, builder: Builder) -> list[str]:
    """Greedily keep few nodes half decided: the diagram's width is exponential in their number."""
    ends = {name: sorted({node for arc in group for node in arc}) for name, group in arcs.items()}
    touching = defaultdict(list)
    for name, nodes in ends.items():
        for node in nodes:
            touching[node].append(name)
    undecided = Counter({node: len(names) for node, names in touching.items()})
    opened, waiting, order = {source}, dict.fromkeys(touching[source]), dict[str, None]()
    while waiting:
        builder.spend(len(waiting) // 4)
        name = min(waiting, key=lambda c: sum((n not in opened) - (undecided[n] == 1) for n in ends[c]))
        del waiting[name]
        order[name] = None
        undecided.subtract(ends[name])
        for node in ends[name]:
            if node not in opened:
                opened.add(node)
                waiting |= {other: None for other in touching[node] if other not in order}
    return list(order)


def _arcs(edges: Iterable[tuple[str, int, int]], directed: bool) -> dict[str, list[Arc]]:
    arcs: dict[str, list[Arc]] = defaultdict(list)
    for edge in edges:
        if len(edge) != 3 or not all(isinstance(node, Integral) for node in edge[1:]):
            raise InputError(f"an edge is (component, from, to) with whole node numbers, not {list(edge)}")
        name, start, end = single(edge[0]).components[0], int(edge[1]), int(edge[2])
        if start == end:
            raise InputError(f"the edge of {name!r} goes from node {start} to itself")
        arcs[name] += [(start, end)] if directed else [(start, end), (end, start)]
    if not arcs:
        raise InputError("a network needs at least one edge")
    return arcs


def _require_connected(arcs: list[Arc], source: int, sink: int) -> None:
    joined = _reached(arcs + [(end, start) for start, end in arcs], source)
    if sink not in _reached(arcs, source):
        hint = "; edges run one way, from their first node to their second" if sink in joined else ""
        raise InputError(
            f"the network is disconnected: no path leads from the source, node {source}, "
            f"to the sink, node {sink}{hint}"
        )
    if apart := sorted({node for arc in arcs for node in arc} - joined):
        listed = ", ".join(map(str, apart[:10]))
        raise InputError(f"the network is disconnected: no edge joins nodes {listed} to the rest")


def _reached(arcs: list[Arc], source: int) -> set[int]:
    onwards = defaultdict(set)
    for start, end in arcs:
        onwards[start].add(end)
    reached, stack = {source}, [source]
    while stack:
        new = onwards[stack.pop()] - reached
        reached |= new
        stack += new
    return reached
