"""A system whose components are limit states of the same random inputs, and so fail dependently."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.design.analysis.design_point import DesignPoint
from wearcast.design.analysis.dimension_reduction import reduced
from wearcast.design.analysis.estimate import Estimate
from wearcast.design.analysis.simulation import counted, failures
from wearcast.design.inputs import Given, Inputs, as_inputs
from wearcast.design.limit_state import Bound, LimitState, bind
from wearcast.systems import CIMatrix, Structure


@shown
@dataclass(frozen=True, slots=True)
class FailureModes:
    """How a system's failure modes happen alone and together, from `failure_modes`.

    Attributes
    ----------
    matrix : CIMatrix
        The matrix for `wearcast.systems.cim`.
    monte_carlo : Estimate or None
        The whole system's own estimate, if the method was Monte Carlo.

    Examples
    --------
    >>> from wearcast.design import Normal, failure_modes
    >>> from wearcast.systems import series
    >>> inputs = {"load": Normal(10, 2), "weld": Normal(15, 1), "bolt": Normal(16, 1)}
    >>> limits = {"weld": "load <= weld", "bolt": "load <= bolt"}
    >>> modes = failure_modes(series("weld", "bolt"), limits, inputs, draws=100_000)
    >>> round(modes.monte_carlo.reliability, 2)
    0.99
    """

    matrix: CIMatrix
    monte_carlo: Estimate | None


def failure_modes(
    structure: Structure,
    limit_states: Mapping[str, LimitState],
    inputs: Given,
    *,
    method: Literal["monte_carlo", "edr", "form"] = "monte_carlo",
    draws: int = 1_000_000,
    seed: int = 0,
) -> FailureModes:
    """Analyse a system whose failure modes depend on the same random inputs, and so happen together.

    Parameters
    ----------
    structure : Structure
        How the modes combine, with each as a component.
    limit_states : mapping of str to str or callable
        The limit state of each component, as for `monte_carlo`.
    inputs : Inputs or dict
        A distribution or a constant for each name, in units that fit the limit state.
    method : {"monte_carlo", "edr", "form"}
        EDR and FORM need far fewer evaluations. They join pairs of modes by a Gaussian copula.
    draws : int
        The number of draws for Monte Carlo.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    FailureModes
        The matrix from which `wearcast.systems.cim` gives the system's reliability.

    Raises
    ------
    InputError
        If a component has no limit state, or the method is unknown or fails.

    Examples
    --------
    >>> from wearcast.design import Normal, failure_modes
    >>> from wearcast.systems import cim, series
    >>> inputs = {"load": Normal(10, 2), "weld": Normal(15, 1), "bolt": Normal(16, 1)}
    >>> limits = {"weld": "load <= weld", "bolt": "load <= bolt"}
    >>> joint = series("weld", "bolt")
    >>> round(cim(joint, failure_modes(joint, limits, inputs, method="form").matrix).reliability, 3)
    0.986
    """
    if missing := [name for name in structure.components if name not in limit_states]:
        raise InputError(f"no limit state is given for {', '.join(map(repr, missing[:10]))}")
    given = as_inputs(inputs)
    functions = [
        bind(limit_states[name], given.names, f"limit state {name}") for name in structure.components
    ]
    used = given._only({name for function in functions for name in function.names})
    if not used._random:
        raise InputError("the limit states use no input that has a distribution")
    system = None
    if method == "monte_carlo":
        joint, system = _simulated(structure, functions, used, draws, seed)
    elif method in ("edr", "form"):
        estimates, directions = zip(*(_linearised(each, used, method) for each in functions), strict=True)
        joint = _joined(np.array([each.failure_probability for each in estimates]), np.array(directions))
    else:
        raise InputError(f"unknown method {method!r}; use monte_carlo, edr or form")
    single = np.diag(joint)
    matrix = np.triu(single[:, None] + single - 2 * joint, 1) + np.diag(1 - single)
    return FailureModes(CIMatrix(structure.components, np.clip(matrix, 0, 1)), system)


def _simulated(
    structure: Structure, functions: list[Bound], inputs: Inputs, draws: int, seed: int
) -> tuple[Floats, Estimate]:
    joint, down, failing = np.zeros((len(functions),) * 2), 0, structure._diagram.mirrored()
    for failed in failures(functions, inputs, draws, seed):
        counts = failed.astype(np.float32)  # exact within a block, and a quick product
        joint += counts @ counts.T
        states = [np.False_, np.True_]
        for component, low, high in failing.nodes:
            states.append(states[low] | (failed[component] & states[high]))
        down += int(np.count_nonzero(states[-1]))
    return joint / draws, counted(down, draws)


def _linearised(function: Bound, inputs: Inputs, method: str) -> tuple[Estimate, Floats]:
    if method == "edr":
        return reduced(function, inputs, 4)
    point = DesignPoint(function, inputs)
    return point.first_order(), point.direction


def _joined(single: Floats, directions: Floats) -> Floats:
    """P(both fail) for normal margins, by Sheppard's integral of the density over the correlation."""
    scores = np.clip(special.ndtri(single), -30, 30)
    h, k = scores[:, None, None], scores[None, :, None]
    nodes, weights = np.polynomial.legendre.leggauss(64)
    span = np.arcsin(np.clip(directions @ directions.T, -1, 1))
    angles = span[..., None] * (nodes + 1) / 2
    density = np.exp(-((h - k * np.sin(angles)) ** 2) / (2 * np.cos(angles) ** 2) - k**2 / 2)
    joint: Floats = np.outer(single, single) + span * (density @ weights) / (4 * np.pi)
    np.fill_diagonal(joint, single)
    return joint
