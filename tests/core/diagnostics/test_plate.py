import numpy as np
import pytest

from examples.plate import plate


def test_with_no_poisson_effect_it_bends_as_a_clamped_beam():
    speed = np.sqrt(plate.MODULUS / plate.DENSITY / 12) * plate.THICKNESS
    beam = np.array([4.7300, 7.8532]) ** 2 * speed / plate.LENGTH**2 / (2 * np.pi)
    assert plate.modes(poisson=0)[0][[0, 2]] == pytest.approx(beam, rel=0.005)


def test_every_damage_changes_the_response_of_the_same_plate():
    healthy, *damaged = (plate.response(state, np.random.default_rng(0)) for state in plate.STATES)
    assert (len(damaged), len(healthy)) == (8, 320)
    assert np.abs(np.array(damaged) - healthy).max(axis=1).min() > 5 * plate.NOISE
