import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearcast import InputError
from wearcast.systems import CIMatrix, cim, k_of_n, network, parallel, parse_structure, series

TRANSFORMER = [[0.999, 0, 0.238, 0.242], [0.999, 0.238, 0.242], [0.761, 0.008], [0.757]]
VESSEL = [
    [0.3975, 0.5736, 0.6093, 0.6092, 0.6114, 0.6090, 0.5986, 0.6109],
    [0.9564, 0.0430, 0.0430, 0.0419, 0.0431, 0.0395, 0.0421],
    [1, 1.5e-6, 4.7e-5, 9.4e-7, 0.0085, 2.2e-5],
    [1, 4.2e-5, 6.5e-7, 0.0085, 1.9e-5],
    [0.9999, 3.5e-5, 0.0089, 0.0001],
    [1, 0.0084, 1.6e-5],
    [0.9918, 0.0086],
    [1],
]


def test_transformer_joints_match_the_dissertation():
    result = cim(k_of_n(3, *"1234"), CIMatrix("1234", TRANSFORMER))
    assert sorted(result.paths) == pytest.approx([0, 0, 0.002, 0.761], abs=1e-9)
    assert result.reliability == pytest.approx(0.763)


def test_transformer_by_its_structure_matrix():
    paths = ["123", "124", "134", "234"]
    edges = [
        (name, *arc)
        for i, path in enumerate(paths, 1)
        for name, arc in zip(path, itertools.pairwise([0, 2 * i, 2 * i + 1, 10]), strict=True)
    ]
    assert cim(network(edges), CIMatrix("1234", TRANSFORMER)).reliability == pytest.approx(0.763)


def test_vessel_matches_the_dissertation():
    result = cim(series(*"12345678"), CIMatrix("12345678", VESSEL))
    assert result.reliability == pytest.approx(0.390, abs=5e-4)
    assert result.first_order == pytest.approx((0.3456, 0.3975), abs=1e-4)


@given(
    st.integers(0, 2**32),
    st.sampled_from(
        [
            "series(a, b)",
            "parallel(b, a)",
            "series(d, c, b, a)",
            "parallel(a, b, c, d)",
            "k_of_n(2, a, b, c, d)",
            "series(a, parallel(b, c), d)",
            "parallel(series(a, b), series(c, d))",
        ]
    ),
)
def test_bounds_hold_whatever_the_dependence_and_pairs_are_exact(seed, source):
    structure, states = parse_structure(source), np.array(list(itertools.product([0, 1], repeat=4)))
    chances = np.random.default_rng(seed).dirichlet(0.02 + 0.1 * states.sum(axis=1) ** 3)
    exact = chances @ [structure.reliability(dict(zip("abcd", state, strict=True))) for state in states]
    matrix = np.tensordot(chances, states[:, :, None] != states[:, None, :], 1) + np.diag(chances @ states)
    result = cim(structure, CIMatrix("abcd", np.clip(matrix, 0, 1)))
    (low, high), (lower, upper) = result.first_order, result.second_order
    assert np.diff([0, low, lower, exact, upper, high, 1]).min() > -1e-12
    assert lower <= result.reliability <= upper
    if len(structure.components) == 2:
        assert result.reliability == pytest.approx(exact)


def test_modes_that_always_fail_together_count_once():
    matrix = CIMatrix("abc", np.eye(3) * 0.8)
    for structure in (series(*"abc"), parallel(*"abc"), k_of_n(2, *"abc")):
        assert cim(structure, matrix).reliability == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("names", "values", "message"),
    [
        ("ab", [[0.9, 0.5], [0.9]], "impossible"),
        ("ab", [[0.9, 0.1], [1.2]], "between 0 and 1, not 1.2"),
        ("ab", [[0.9, 0.1]], "needs 2 rows"),
        ("ab", [[0.9, 0.1], [0.2, 0.9]], "below its diagonal"),
        ("aa", [[0.9, 0.1], [0.9]], "each named once"),
        ("ac", [[0.9, 0.1], [0.9]], "no row for 'b'"),
    ],
)
def test_bad_matrices_are_explained(names, values, message):
    with pytest.raises(InputError, match=message):
        cim(series("a", "b"), CIMatrix(names, values))


def test_too_many_paths_are_refused():
    names = list(map(str, range(30)))
    with pytest.raises(InputError, match="use Monte Carlo"):
        cim(k_of_n(15, *names), CIMatrix(names, np.eye(30)))
