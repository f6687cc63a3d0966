"""Dependent failure modes: the complementary intersection method (CIM; Wang 2010, ch. 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._tables import frame
from wearcast._types import DataFrame, Floats
from wearcast.systems.diagram import Diagram
from wearcast.systems.structure import Structure

MAX_PATHS = 20_000
_ROUNDING = 0.01  # how far an estimated matrix may stray from one that is possible


@shown
@dataclass(frozen=True, eq=False, slots=True)
class CIMatrix:
    """How components fail alone and in pairs: the complementary intersection (CI) matrix, for `cim`.

    `wearcast.design.failure_modes` computes one from limit states.

    Parameters
    ----------
    components : sequence of str
        The components' names.
    values : array_like, shape (components, components)
        On the diagonal, each component's reliability. Above it, the chance that exactly one of two components
        fails. Below it there may be zeros or the mirror image, or each row may start at the diagonal.

    Raises
    ------
    InputError
        If the shape is wrong, or the probabilities are impossible together.

    Examples
    --------
    >>> from wearcast.systems import CIMatrix
    >>> CIMatrix(["a", "b"], [[0.9, 0.1], [0.8]]).to_frame()
         a    b
    a  0.9  0.1
    b  0.0  0.8
    """

    components: tuple[str, ...]
    values: Floats

    def __init__(self, components: Sequence[str], values: Sequence[Sequence[float]] | Floats) -> None:
        object.__setattr__(self, "components", tuple(components))
        object.__setattr__(self, "values", _upper_triangle(self.components, values))
        joint, possible = self._joint_failures()
        if (wrong := np.argwhere(np.abs(joint - possible) > _ROUNDING)).size:
            i, j = wrong[0]
            raise InputError(
                f"the CI matrix is impossible: with reliabilities {self.values[i, i]:g} and "
                f"{self.values[j, j]:g}, exactly one of {self.components[i]} and {self.components[j]} "
                f"can't fail with probability {self.values[i, j]:g}"
            )

    def to_frame(self) -> DataFrame:
        """Give the matrix with its names.

        Returns
        -------
        DataFrame
            A row and a column for each component, with zeros below the diagonal.
        """
        return frame(dict(zip(self.components, self.values.T, strict=True))).set_axis(list(self.components))

    def _joint_failures(self) -> tuple[Floats, Floats]:
        """P(both fail) by the decomposition theorem (eq. 3.2), and the nearest values that are possible."""
        fails, apart = 1 - np.diag(self.values), np.triu(self.values, 1)
        either = fails[:, None] + fails
        joint = (either - apart - apart.T) / 2
        return joint, np.clip(joint, np.maximum(either - 1, 0), np.minimum(fails[:, None], fails))


@shown
@dataclass(frozen=True, slots=True)
class DependentReliability:
    """The reliability of a system whose components fail together, from `cim`.

    Attributes
    ----------
    reliability : float
        The estimate of the chance that the system works.
    first_order : (float, float)
        Its lower and upper bounds from single components.
    second_order : (float, float)
        The narrower bounds from pairs of components.
    paths : tuple of float
        The estimate for each of `Structure.path_sets`. It is empty for a purely parallel system.

    Examples
    --------
    >>> from wearcast.systems import CIMatrix, cim, series
    >>> result = cim(series("a", "b"), CIMatrix(["a", "b"], [[0.9, 0.1], [0.8]]))
    >>> [round(bound, 6) for bound in result.first_order]
    [0.7, 0.8]
    """

    reliability: float
    first_order: tuple[float, float]
    second_order: tuple[float, float]
    paths: tuple[float, ...]


def cim(structure: Structure, matrix: CIMatrix) -> DependentReliability:
    """Give the reliability of a system whose components don't fail independently.

    This is the complementary intersection method (Wang 2010, ch. 3). It is exact for two components. With
    more, the joint failures of three or more are approximated.

    Parameters
    ----------
    structure : Structure
        The system.
    matrix : CIMatrix
        How its components fail alone and in pairs.

    Returns
    -------
    DependentReliability
        The estimate and its bounds.

    Raises
    ------
    InputError
        If the matrix lacks a component, or the structure has more than 20,000 disjoint paths.

    Examples
    --------
    Here b fails whenever a does, so the pair is as reliable as b alone.

    >>> from wearcast.systems import CIMatrix, cim, series
    >>> round(cim(series("a", "b"), CIMatrix(["a", "b"], [[0.9, 0.1], [0.8]])).reliability, 6)
    0.8
    """
    if missing := [name for name in structure.components if name not in matrix.components]:
        raise InputError(f"the CI matrix has no row for {', '.join(map(repr, missing[:10]))}")
    order = [matrix.components.index(name) for name in structure.components]
    fail = matrix._joint_failures()[1][np.ix_(order, order)]
    work = 1 - np.diag(fail)[:, None] - np.diag(fail) + fail
    working, failing = structure._diagram, structure._diagram.mirrored()
    if failing.path_count() == 1 < working.path_count():  # parallel: swap failure and safety
        return _result(_complement(_paths(failing, work)[0]), ())
    if working.path_count() > MAX_PATHS:
        raise InputError(
            f"CIM sums over disjoint paths, and this structure has more than {MAX_PATHS:,}; use Monte Carlo"
        )
    paths = _paths(working, fail)
    total = np.minimum(paths.sum(axis=0), 1)
    if len(paths) > 1 and failing.path_count() <= MAX_PATHS:  # the ways to fail bound it too
        other = _complement(np.minimum(_paths(failing, work).sum(axis=0), 1))
        total[[1, 3]] = np.minimum(np.maximum(total, other)[[1, 3]], total[[2, 4]])
        total[[2, 4]] = np.maximum(np.minimum(total, other)[[2, 4]], total[[1, 3]])
    return _result(total, tuple(paths[:, 0].tolist()))


def _result(figures: Floats, paths: tuple[float, ...]) -> DependentReliability:
    estimate, low, high, lower, upper = figures.tolist()
    return DependentReliability(min(max(estimate, lower), upper), (low, high), (lower, upper), paths)


def _complement(figures: Floats) -> Floats:
    return 1 - figures[[0, 2, 1, 4, 3]]


def _paths(diagram: Diagram, fail: Floats) -> Floats:
    """For each path: CIM's estimate, then the first- and second-order bounds."""
    single = np.diag(fail)
    # A path that needs a component failed is broken by its working, so take both events of each component.
    mixed = single[:, None] - fail
    broken = np.block([[fail, mixed], [mixed.T, 1 - single[:, None] - single + fail]])
    rows = []
    for path in diagram.paths():
        events = [component if works else component + len(fail) for component, works in path]
        events.sort(key=lambda event: -broken[event, event])
        rows.append(_series(broken[np.ix_(events, events)]))
    figures: Floats = np.clip(1 - np.array(rows), 0, 1)
    return figures


def _series(joint: Floats) -> tuple[float, ...]:
    """P(any event), the likeliest first: eq. 3.17, Boole's and Ditlevsen's bounds, each upper one first."""
    single, earlier = np.diag(joint), np.tril(joint, -1)
    return (
        np.maximum(single - np.sqrt((earlier**2).sum(axis=1)), 0).sum(),
        single.sum(),
        single.max(),
        (single - earlier.max(axis=1)).sum(),
        np.maximum(single - earlier.sum(axis=1), 0).sum(),
    )


def _upper_triangle(names: tuple[str, ...], rows: Any) -> Floats:
    size = len(names)
    if len(set(names)) != size or not size:
        raise InputError("the CI matrix needs components, each named once")
    lengths = [len(row) for row in rows]
    if lengths not in ([size] * size, list(range(size, 0, -1))):
        raise InputError(
            f"a CI matrix of {size} components needs {size} rows, of {size} values or from the diagonal on"
        )
    values = np.array([[0.0] * (size - len(row)) + list(row) for row in rows], dtype=float)
    if (wrong := np.argwhere(~((values >= 0) & (values <= 1)))).size:
        i, j = wrong[0]
        raise InputError(
            f"the CI matrix at {names[i]}, {names[j]} must be between 0 and 1, not {values[i, j]}"
        )
    if np.tril(values, -1).any() and not np.allclose(values, values.T):
        raise InputError("below its diagonal, a CI matrix holds zeros or mirrors the values above it")
    return np.triu(values)
