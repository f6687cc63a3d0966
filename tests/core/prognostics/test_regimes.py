import numpy as np
import pytest

from tests.core.prognostics.fleets import fleet
from tests.support.requirements import public_data
from wearcast.prognostics.health.regimes import find_regimes


def rows(history):
    return [unit.values for unit in history.units]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_finds_as_many_as_there_are(count):
    assert len(find_regimes(rows(fleet(20, regimes=count)))) == count


def test_missing_values_and_sentinels_change_nothing():
    rng = np.random.default_rng(0)
    clean = rows(fleet(20, regimes=3))
    spoilt = [np.where(rng.random(unit.shape) < 0.2, np.nan, unit) for unit in clean]
    spoilt[0][5:10, 1] = -9999
    found, expected = find_regimes(spoilt), find_regimes(clean)
    assert np.sort(found.centres, axis=0) == pytest.approx(np.sort(expected.centres, axis=0), rel=0.02)


def test_a_coarse_sensor_and_a_one_way_step_make_no_regime():
    units = []
    for unit in rows(fleet(20)):
        late = np.arange(len(unit)) > len(unit) / 2
        units.append(
            np.column_stack([unit[:, :5], np.round(unit[:, 5] / 8), 50 * late + unit[:, 0], 9 * late])
        )
    assert len(find_regimes(units)) == 1


@pytest.mark.parametrize(("name", "count"), [("FD001", 1), ("FD002", 6), ("FD003", 1)])
def test_turbofans(name, count):
    table = np.loadtxt(public_data("cmapss", f"train_{name}.txt"))
    assert len(find_regimes([table[table[:, 0] == unit, 2:] for unit in np.unique(table[:, 0])])) == count
