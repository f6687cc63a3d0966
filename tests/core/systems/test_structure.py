import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from wearcast import InputError
from wearcast.systems import diagram, k_of_n, network, parallel, parse_structure, series

NAMES = "abcdef"
CHANCES = dict(zip(NAMES, [0.9, 0.55, 0.3, 0.99, 0.7, 0.15], strict=True))

trees = st.recursive(
    st.sampled_from(NAMES),
    lambda parts: st.lists(parts, min_size=1, max_size=4).flatmap(
        lambda members: st.tuples(st.integers(1, len(members)), st.just(members))
    ),
    max_leaves=14,
)


def text(tree):
    if isinstance(tree, str):
        return tree
    k, members = tree
    opening = "series(" if k == len(members) else "parallel(" if k == 1 else f"k_of_n({k}, "
    return opening + ", ".join(map(text, members)) + ")"


def holds(tree, up):
    return tree in up if isinstance(tree, str) else sum(holds(part, up) for part in tree[1]) >= tree[0]


def enumerated(works, chances):
    """The reliability as a sum over every state."""
    total = 0.0
    for state in itertools.product([False, True], repeat=len(chances)):
        up = set(itertools.compress(chances, state))
        total += works(up) * math.prod(p if name in up else 1 - p for name, p in chances.items())
    return total


def connects(edges, up, directed):
    nodes = [node for edge in edges for node in edge[1:]]
    arcs = [edge[1:] for edge in edges if edge[0] in up]
    arcs += [] if directed else [arc[::-1] for arc in arcs]
    reached = {min(nodes)}
    for _ in nodes:
        reached |= {end for start, end in arcs if start in reached}
    return max(nodes) in reached


@given(trees)
def test_any_nesting_with_repeated_components_matches_enumeration(tree):
    structure = parse_structure(text(tree))
    expected = enumerated(lambda up: holds(tree, up), CHANCES)
    assert structure.reliability(CHANCES) == pytest.approx(expected, abs=1e-12)
    assert structure.failure_probability(CHANCES) == pytest.approx(1 - expected, abs=1e-12)
    for name, importance in structure.importance(CHANCES).items():
        with_it, without = (structure.reliability(CHANCES | {name: p}) for p in (1, 0))
        assert importance.birnbaum == pytest.approx(with_it - without, abs=1e-12)
        assert importance.criticality == pytest.approx((with_it - expected) / (1 - expected), abs=1e-6)
        assert (name in structure.irrelevant()) == (with_it - without < 1e-12)


@given(trees)
def test_every_working_state_is_in_exactly_one_path_set(tree):
    structure = parse_structure(text(tree))
    paths = list(structure.path_sets())
    assert len(paths) == structure.path_count()
    for state in itertools.product([False, True], repeat=len(NAMES)):
        up = set(itertools.compress(NAMES, state))
        assert sum(up >= set(p.working) and up.isdisjoint(p.failed) for p in paths) == holds(tree, up)


@given(st.randoms(use_true_random=True), st.booleans())
def test_random_networks_match_enumeration(random, directed):
    order = [1, *random.sample(range(2, 7), 5), 7]
    arcs = [*itertools.pairwise(order), *(random.sample(order, 2) for _ in range(random.randint(0, 9)))]
    names = "abcdefgh"
    edges = [(random.choice(names), *arc) for arc in random.sample(arcs, len(arcs))]
    chances = {name: random.random() for name in names}
    expected = enumerated(lambda up: connects(edges, up, directed), chances)
    assert network(edges, directed=directed).reliability(chances) == pytest.approx(expected, abs=1e-12)


def test_a_bridge_runs_one_way_unless_told_otherwise():
    edges = [("a", 1, 2), ("b", 1, 3), ("c", 2, 3), ("d", 2, 4), ("e", 3, 4)]
    p, chances = 0.9, dict.fromkeys("abcde", 0.9)
    both_ways = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert network(edges, directed=False).reliability(chances) == pytest.approx(both_ways)
    assert network([*edges, ("c", 3, 2)]).reliability(chances) == pytest.approx(both_ways)
    assert network(edges).reliability(chances) == pytest.approx(both_ways - p**3 * (1 - p) ** 2)


def test_a_network_can_be_part_of_a_structure_that_shares_its_components():
    edges = [("c", 1, 2), ("b", 2, 3), ("a", 1, 3)]
    expected = enumerated(lambda up: bool(up & {"a", "d"}) and connects(edges, up, True), CHANCES)
    assert series(parallel("a", "d"), network(edges)).reliability(CHANCES) == pytest.approx(expected)


def test_fifty_of_a_hundred_is_binomial():
    structure = k_of_n(50, *map(str, range(100)))
    chances = dict.fromkeys(structure.components, 0.52)
    assert structure.reliability(chances) == pytest.approx(stats.binom.sf(49, 100, 0.52), rel=1e-12)
    assert structure.path_count() == math.comb(100, 50)


def test_a_long_ladder_matches_its_transfer_matrix():
    p, rungs = 0.95, 66
    edges = [("in-a", 0, 2), ("in-b", 0, 3)]
    both, one = p * p, 2 * p * (1 - p)  # how many of the two rails are fed
    for i in range(1, rungs + 1):
        ends = (2 * i + 2, 2 * i + 3) if i < rungs else (999, 999)
        edges += [(f"r{i}", 2 * i, 2 * i + 1), (f"a{i}", 2 * i, ends[0]), (f"b{i}", 2 * i + 1, ends[1])]
        edges += [(f"r{i}", 2 * i + 1, 2 * i)]
        both, one = both + one * p, one * (1 - p)
        both, one = both * p * p, both * 2 * p * (1 - p) + one * p
    for structure in (network(edges), network(edges[::-1], directed=False)):
        assert len(structure.components) == 200
        assert structure.reliability(dict.fromkeys(structure.components, p)) == pytest.approx(both + one)


def test_many_parallel_chains_stay_small():
    edges = []
    for chain in range(1, 61):
        nodes = [0, *range(10 * chain, 10 * chain + 3), 9999]
        edges += [(f"{chain}.{i}", *arc) for i, arc in enumerate(itertools.pairwise(nodes))]
    structure = network(sorted(edges, key=lambda edge: edge[0][-1]), directed=False)
    assert structure.reliability(dict.fromkeys(structure.components, 0.4)) == pytest.approx(
        1 - (1 - 0.4**4) ** 60
    )


def test_thousands_of_components_need_no_recursion():
    names = [f"c{i}" for i in range(3000)]
    structure = parallel(series(*names), series(*names[:-1], "spare"))
    chances = dict.fromkeys(structure.components, 0.9999)
    assert structure.reliability(chances) == pytest.approx(0.9999**2999 * (1 - 1e-8))


def test_tiny_failure_probabilities_keep_their_digits():
    structure = parallel(*NAMES)
    chances = dict.fromkeys(NAMES, 1 - 2**-20)
    assert structure.failure_probability(chances) == pytest.approx(2.0**-120, rel=1e-12, abs=0)
    assert structure.importance(chances)["c"].criticality == pytest.approx(1)
    assert structure.importance(dict.fromkeys(NAMES, 1))["c"].criticality is None


def test_names_may_hold_hyphens_and_dots_or_be_quoted():
    structure = parse_structure("series(\n pump-1.seal, 'a, (b)', \"1\", series, Lüfter,\n)")
    assert structure.components == ("pump-1.seal", "a, (b)", "1", "series", "Lüfter")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "character 1, but has its end"),
        ("series()", "needs a component's name"),
        ("series(a b)", "a comma or"),
        ("series(a, b))", "nothing more"),
        ("serial(a, b)", "unknown group 'serial'"),
        ("k_of_n(a, b)", "whole number k"),
        ("k_of_n(1.5, a, b)", "whole number k"),
        ("k_of_n(3, a, b)", "from 1 to 2, not 3"),
        ("k_of_n(0, a)", "from 1 to 1, not 0"),
        ("series(' ')", "a component's name"),
        ("series(" * 101 + "a" + ")" * 101, "nested more than 100"),
        ("a" * 200_001, "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_notation_is_explained(source, message):
    with pytest.raises(InputError, match=message):
        parse_structure(source)


@given(st.lists(st.sampled_from([*"(),'\" ab2-", "series(", "parallel(", "k_of_n(", "\0"])).map("".join))
def test_any_text_gives_a_structure_or_an_input_error(source):
    try:
        structure = parse_structure(source)
    except InputError:
        return
    assert structure.reliability(dict.fromkeys(structure.components, 1)) == 1


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "at least one edge"),
        ([("a", 1, 2), ("b", 3, 4)], "disconnected: no path leads from the source, node 1"),
        ([("a", 1, 2), ("b", 3, 2)], "edges run one way"),
        ([("a", 1, 9), ("b", 3, 4)], "no edge joins nodes 3, 4"),
        ([("a", 1, 1)], "to itself"),
        ([("a", 1, 2.5)], "whole node numbers"),
    ],
)
def test_bad_networks_are_explained(edges, message):
    with pytest.raises(InputError, match=message):
        network(edges)


@pytest.mark.parametrize(
    ("chances", "message"),
    [
        ({"a": 0.5}, "given for 'b'"),
        ({"a": 1.1, "b": 1}, "'a' must be"),
        ({"a": 1, "b": math.nan}, "'b' must"),
    ],
)
def test_bad_reliabilities_are_refused(chances, message):
    with pytest.raises(InputError, match=message):
        series("a", "b").reliability(chances)


def test_a_structure_that_explodes_is_refused(monkeypatch):
    monkeypatch.setattr(diagram, "MAX_STEPS", 5000)
    with pytest.raises(InputError, match="too large or too entangled"):
        network([(f"{i}-{j}", i, j) for i, j in itertools.combinations(range(14), 2)], directed=False)
