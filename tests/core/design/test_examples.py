"""The examples that are Python scripts."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from wearcast.design import optimise


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples" / "design")
    return importlib.import_module


def test_the_door_updates_as_in_the_paper(example, capsys):
    example("door")
    printed = capsys.readouterr().out
    assert "a limit of 0.6620" in printed
    assert "Beta(53.5240, 3.4760), Bayesian reliability 0.84992" in printed
    assert "Beta(77.1869, 3.8131), Bayesian reliability 0.88131" in printed


def test_a_span_keeps_its_invariant_and_matches_the_endless_elastica(example):
    span = example("belt_span").solve_span(0.06, 0.04, 0.4, tension=300, bending=0.05)
    force = 300 + 0.05 / 0.06**2 / 2
    assert span.tension + 0.05 * span.curvature**2 / 2 == pytest.approx(force, rel=1e-6)
    turn = sum(2 * np.arcsin(np.sqrt(0.05 / force) / radius / 2) for radius in (0.06, 0.04))
    assert span.angle[-1] - span.angle[0] == pytest.approx(turn, rel=1e-5)


def test_a_span_tends_to_the_tangent_line_as_the_belt_softens(example):
    spans = [example("belt_span").solve_span(0.06, 0.04, 0.4, 300, bending) for bending in (1e-2, 1e-4, 1e-6)]
    too_long = np.array([span.length for span in spans]) - np.sqrt(0.4**2 - 0.02**2)
    assert too_long == pytest.approx(2 * np.sqrt(np.array([1e-2, 1e-4, 1e-6]) / 300), rel=0.02)
    assert np.interp(0.2, spans[-1].x, spans[-1].angle) == pytest.approx(np.arcsin(0.02 / 0.4), abs=1e-5)


def test_the_drives_table_of_end_effects_matches_solving_each_span(example):
    belt, solve_span = example("belt_drive"), example("belt_span").solve_span
    centres, bending = np.array([0, 0.38 - 0.2j, belt.FAN_AT]), 0.06
    length, leaving, arriving = 0.0, np.zeros(3), np.zeros(3)
    for i, force in enumerate([200, 200, 200 + belt.PULL]):
        j, radius = (i + 1) % 3, belt.RADII[i]
        chord = centres[j] - centres[i]
        span = solve_span(radius, belt.RADII[j], abs(chord), force - bending / radius**2 / 2, bending)
        leaving[i], arriving[j] = np.angle(chord) + span.angle[[0, -1]]
        length += span.length
    wraps = (leaving - arriving) % (2 * np.pi)
    found = belt.path(*np.array([[0.38], [0.2], [200], [bending]]))
    assert found[0][0] == pytest.approx(length + wraps @ belt.RADII, abs=1e-6)
    assert found[2][0] == pytest.approx(wraps, abs=1e-4)


def test_ageing_moves_the_tensioner_and_the_design_holds_on_every_belt(example):
    belt = example("belt_drive")
    nominal, aged = (optimise(belt.PROBLEM, target, starts=1) for target in (None, belt.TARGET))
    assert aged.form == "life"
    assert aged.design["y"] > nominal.design["y"] + 0.005
    # The friction that each belt needs has a closed form, and so has the chance of having less.
    state = belt.drive(*np.broadcast_arrays(*aged.design.values(), *belt.PROBLEM.samples.values.values()))
    assert state.wraps.min() > 0.1  # no belt lifts off the idler
    slack = state.slack - belt.PROBLEM.samples.values["bending"] / belt.RADII[0] ** 2 / 2
    slips = stats.norm.cdf(np.log1p(belt.PULL / slack) / state.wraps[:, 0], 0.45, 0.04).sum()
    assert stats.gamma.cdf(stats.gamma.ppf(0.2, 3) / 5, 1 + slips, scale=1 / 7) == pytest.approx(
        0.8, abs=1e-5
    )
