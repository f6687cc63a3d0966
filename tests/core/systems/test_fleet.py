import numpy as np
import pytest

from wearcast import InputError
from wearcast.prognostics.remaining_life import LEVELS
from wearcast.systems import parallel, parse_structure, roll_up, series

STATION = parse_structure("series(a, parallel(b, c), k_of_n(2, c, d, e))")


def lives_of(structure, lives):
    lives = np.array(lives, dtype=float)
    return roll_up(structure, np.ones((*lives.shape[:2], 1)), lives, np.ones(lives.shape[:2])).rul


def mission(structure, draws, renewed):
    draws = np.array(draws, dtype=float)
    return roll_up(structure, draws, np.zeros((*draws.shape[:2], len(LEVELS))), renewed)


def test_remaining_life_matches_simulation():
    generator = np.random.default_rng(0)
    lives = np.cumsum(generator.gamma(0.5, 10, (4, 5, len(LEVELS))), axis=2)
    lives[1, 1] = 0  # a failed component that has a spare
    lives[2] = np.minimum(lives[2], 120)  # a jump in every distribution
    lives[3, :, :12] = 0  # some chance of having failed already
    for own, found in zip(lives, lives_of(STATION, lives), strict=True):
        a, b, c, d, e = (np.interp(generator.random(200_000), LEVELS, quantiles) for quantiles in own)
        life = np.sort(np.minimum.reduce([a, np.maximum(b, c), np.median([c, d, e], axis=0)]))
        below, upto = (np.searchsorted(life, found, side) / len(life) for side in ("left", "right"))
        assert (below - 0.004 <= LEVELS).all() and (upto + 0.004 >= LEVELS).all()
        assert found[0] <= life[0] and life[-1] <= found[-1]


def test_uniform_lives_have_their_closed_forms():
    lives = [[100 * LEVELS] * 3]
    assert lives_of(series(*"abc"), lives)[0] == pytest.approx(100 * (1 - np.cbrt(1 - LEVELS)), abs=1e-3)
    assert lives_of(parallel(*"abc"), lives)[0] == pytest.approx(100 * np.cbrt(LEVELS), abs=1e-3)


def test_failed_endless_and_unknown_lives():
    own, failed, endless, unknown = 5 + LEVELS, 0 * LEVELS, LEVELS + np.inf, LEVELS + np.nan
    lives = [[own, failed], [own, endless], [own, unknown]]
    np.testing.assert_allclose(lives_of(series("a", "b"), lives), [failed, own, unknown])
    np.testing.assert_allclose(lives_of(parallel("a", "b"), lives), [own, endless, unknown])


def test_mission_reliability_and_gains_match_one_draw_at_a_time():
    generator = np.random.default_rng(1)
    draws = generator.beta(8, 2, (3, 5, 40))
    renewed = np.sqrt(draws)
    result = mission(STATION, draws, renewed)

    def each(own):
        return [STATION.reliability(dict(zip("abcde", draw, strict=True))) for draw in own.T]

    for asset, own in enumerate(draws):
        works = each(own)
        expected = [np.mean(works), *np.quantile(works, [0.05, 0.5, 0.95], method="hazen")]
        assert result.reliability[asset] == pytest.approx(expected)
        swapped = (np.where(np.arange(5)[:, None] == c, renewed[asset], own) for c in range(5))
        gains = [np.mean(each(other)) - np.mean(works) for other in swapped]
        assert result.gains[asset] == pytest.approx(gains)
        assert result.best[asset] == np.argmax(gains)


def test_a_shared_type_widens_the_interval_and_weakens_redundancy():
    first, second = np.random.default_rng(2).beta(8, 2, (2, 20_000))
    shared, apart = mission(
        parallel("a", "b"), [[first, first], [first, second]], np.ones((2, 2))
    ).reliability
    assert shared[0] == pytest.approx(1 - 2 * 3 / (10 * 11), abs=2e-3)  # 1 − E[q²] for q ~ Beta(2, 8)
    assert apart[0] == pytest.approx(1 - 0.2**2, abs=2e-3)
    assert shared[3] - shared[1] > 1.3 * (apart[3] - apart[1])


def test_replacing_a_part_that_does_not_age_gains_nothing():
    draws = np.random.default_rng(3).beta(8, 2, 100)
    result = mission(parallel("a", "b"), [[draws, draws]], [[draws.mean()] * 2])
    assert result.gains == pytest.approx(0, abs=1e-12)
    assert result.best.tolist() == [-1]


def test_with_two_failures_in_series_one_of_them_is_named():
    result = mission(series(*"abc"), [[[0.5], [0], [0]]], [[0.99, 0.9, 0.95]])
    assert result.gains.tolist() == [[0, 0, 0]]
    assert result.best.tolist() == [2]


def test_unknown_reliability_spoils_only_its_own_asset():
    result = mission(
        series("a", "b"), [[[0.5, 0.5], [0.5, np.nan]], [[0.5, 0.5], [0.8, 0.8]]], np.ones((2, 2))
    )
    np.testing.assert_allclose(result.reliability, [[np.nan] * 4, [0.4] * 4])
    assert result.best.tolist() == [-1, 0]


def test_an_asset_gets_the_same_answer_alone_as_in_a_batch():
    generator = np.random.default_rng(4)
    arrays = generator.random((700, 5, 256)), np.sort(generator.random((700, 5, 33))), np.ones((700, 5))
    together, alone = roll_up(STATION, *arrays), roll_up(STATION, *(array[-1:] for array in arrays))
    for field in ("reliability", "rul", "gains", "best"):
        np.testing.assert_array_equal(getattr(together, field)[-1:], getattr(alone, field))


@pytest.mark.parametrize(
    ("shapes", "scale", "message"),
    [
        ([(1, 4, 8), (1, 5, 33), (1, 5)], 1, "draws must"),
        ([(1, 5, 8), (2, 5, 33), (1, 5)], 1, "lives must"),
        ([(1, 5, 8), (1, 5, 30), (1, 5)], 1, "33 quantiles"),
        ([(1, 5, 8), (1, 5, 33), (5,)], 1, "renewed must"),
        ([(1, 5, 8), (1, 5, 33), (1, 5)], 2, "between 0 and 1"),
    ],
)
def test_bad_arrays_are_refused(shapes, scale, message):
    with pytest.raises(InputError, match=message):
        roll_up(STATION, *(np.full(shape, scale) for shape in shapes))
