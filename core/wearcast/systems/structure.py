"""Which combinations of working components keep a system working."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._types import Floats
from wearcast.systems.diagram import FAILS, WORKS, Builder, Diagram


@shown
@dataclass(frozen=True, slots=True)
class Importance:
    """How much one component matters to its system, from `Structure.importance`.

    Attributes
    ----------
    birnbaum : float
        The chance that the system works with the component and fails without it.
    criticality : float or None
        The chance, given that the system has failed, that repairing this component alone would do. It is None
        if the system can't fail.

    Examples
    --------
    >>> from wearcast.systems import series
    >>> series("motor", "pump").importance({"motor": 0.9, "pump": 0.8})["pump"]
    Importance(birnbaum=0.9, criticality=0.6429)
    """

    birnbaum: float
    criticality: float | None


@dataclass(frozen=True, slots=True)
class PathSet:
    """One of the mutually exclusive ways for a system to work, from `Structure.path_sets`.

    Attributes
    ----------
    working : tuple of str
        The components that work in it.
    failed : tuple of str
        The components that have failed in it. Any others may be in either state.

    Examples
    --------
    >>> from wearcast.systems import parallel
    >>> list(parallel("a", "b").path_sets())
    [PathSet(working=('a',), failed=()), PathSet(working=('b',), failed=('a',))]
    """

    working: tuple[str, ...]
    failed: tuple[str, ...]


@shown
@dataclass(frozen=True, slots=True)
class Structure:
    """Which combinations of working components keep a system working.

    Make one with `series`, `parallel`, `k_of_n`, `network` or `parse_structure`. Its methods are exact for
    components that fail independently. For those that don't, see `cim`.

    Attributes
    ----------
    components : tuple of str
        The names of the components.

    Examples
    --------
    >>> from wearcast.systems import parallel, series
    >>> round(series("a", parallel("b", "c")).reliability({"a": 0.9, "b": 0.8, "c": 0.5}), 6)
    0.81
    """

    components: tuple[str, ...]
    _diagram: Diagram = field(repr=False)

    def reliability(self, reliabilities: Mapping[str, float]) -> float:
        """Give the chance that the system works.

        Parameters
        ----------
        reliabilities : mapping of str to float
            Each component's chance of working, from 0 to 1.

        Returns
        -------
        float
            The probability.

        Raises
        ------
        InputError
            If a component has no reliability, or one outside 0 to 1.
        """
        return float(self._diagram.values(self._ordered(reliabilities))[-1])

    def failure_probability(self, reliabilities: Mapping[str, float]) -> float:
        """Give the chance that the system fails, with full precision even when it is 1e-30.

        Parameters
        ----------
        reliabilities : mapping of str to float
            Each component's chance of working, from 0 to 1.

        Returns
        -------
        float
            One less the reliability.

        Raises
        ------
        InputError
            If a component has no reliability, or one outside 0 to 1.
        """
        return float(self._diagram.mirrored().values(1 - self._ordered(reliabilities))[-1])

    def importance(self, reliabilities: Mapping[str, float]) -> dict[str, Importance]:
        """Say how much each component matters.

        Parameters
        ----------
        reliabilities : mapping of str to float
            Each component's chance of working, from 0 to 1.

        Returns
        -------
        dict of str to Importance
            The measures of each component.

        Raises
        ------
        InputError
            If a component has no reliability, or one outside 0 to 1.
        """
        works = self._ordered(reliabilities)
        failure, slopes = self._diagram.mirrored().reliability_and_slopes(1 - works)
        if failure > 0.5:  # differences are taken on the side where the numbers are small
            slopes = self._diagram.reliability_and_slopes(works)[1]
        return {
            name: Importance(float(slope), float(slope * (1 - p) / failure) if failure > 0 else None)
            for name, slope, p in zip(self.components, np.maximum(slopes, 0), works, strict=True)
        }

    def path_count(self) -> int:
        """Count the disjoint path sets, without listing them.

        Returns
        -------
        int
            Their number, which can be huge.
        """
        return self._diagram.path_count()

    def path_sets(self) -> Iterator[PathSet]:
        """List the mutually exclusive ways for the system to work. Their chances add up to its reliability.

        Yields
        ------
        PathSet
            Each way in turn.
        """
        for path in self._diagram.paths():
            working = tuple(self.components[component] for component, works in path if works)
            yield PathSet(working, tuple(self.components[c] for c, works in path if not works))

    def irrelevant(self) -> tuple[str, ...]:
        """Find the components whose state never matters, which usually points to a slip in the structure.

        Returns
        -------
        tuple of str
            Their names.
        """
        asked = {node[0] for node in self._diagram.nodes}
        return tuple(name for number, name in enumerate(self.components) if number not in asked)

    def _ordered(self, reliabilities: Mapping[str, float]) -> Floats:
        if missing := [name for name in self.components if name not in reliabilities]:
            raise InputError(f"no reliability is given for {', '.join(map(repr, missing[:10]))}")
        for name in self.components:
            if not 0 <= (value := reliabilities[name]) <= 1:
                raise InputError(f"the reliability of {name!r} must be between 0 and 1, not {value}")
        return np.array([reliabilities[name] for name in self.components], dtype=float)


def series(*parts: Structure | str) -> Structure:
    """Make a group that works while all of its parts do.

    Parameters
    ----------
    *parts : str or Structure
        The names of components, or other structures. A name that is used twice is one component.

    Returns
    -------
    Structure
        The group.

    Raises
    ------
    InputError
        If there is no part.

    Examples
    --------
    >>> from wearcast.systems import series
    >>> round(series("motor", "pump").reliability({"motor": 0.9, "pump": 0.8}), 6)
    0.72
    """
    return k_of_n(len(parts), *parts)


def parallel(*parts: Structure | str) -> Structure:
    """Make a group that works while any of its parts does.

    Parameters
    ----------
    *parts : str or Structure
        The names of components, or other structures. A name that is used twice is one component.

    Returns
    -------
    Structure
        The group.

    Raises
    ------
    InputError
        If there is no part.

    Examples
    --------
    >>> from wearcast.systems import parallel
    >>> round(parallel("duty", "spare").reliability({"duty": 0.9, "spare": 0.8}), 6)
    0.98
    """
    return k_of_n(1, *parts)


def k_of_n(k: int, *parts: Structure | str) -> Structure:
    """Make a group that works while enough of its parts do.

    Parameters
    ----------
    k : int
        How many of the parts must work.
    *parts : str or Structure
        The names of components, or other structures. A name that is used twice is one component.

    Returns
    -------
    Structure
        The group.

    Raises
    ------
    InputError
        If ``k`` is not a whole number from 1 to the number of parts.

    Examples
    --------
    >>> from wearcast.systems import k_of_n
    >>> round(k_of_n(2, "a", "b", "c").reliability({"a": 0.9, "b": 0.9, "c": 0.9}), 6)
    0.972
    """
    if not parts:
        raise InputError("a series, parallel or k_of_n group needs at least one part")
    if not isinstance(k, Integral) or not 1 <= k <= len(parts):
        raise InputError(f"k_of_n with {len(parts)} parts needs a whole k from 1 to {len(parts)}, not {k!r}")
    members = [part if isinstance(part, Structure) else single(part) for part in parts]
    names = tuple(dict.fromkeys(name for member in members for name in member.components))
    number = {name: place for place, name in enumerate(names)}
    builder = Builder()
    needing = {0: WORKS}  # needing[j] is the node for "at least j of the later parts work"
    for place, member in reversed(list(enumerate(members))):
        root = builder.copy(member._diagram, [number[name] for name in member.components])
        needing = {0: WORKS} | {
            j: builder.choice(root, needing.get(j, FAILS), needing[j - 1])
            for j in range(max(1, k - place), min(k, len(members) - place) + 1)
        }
    return Structure(names, builder.diagram(needing[k]))


def single(name: str) -> Structure:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a part must be a component's name or a structure, not {name!r}")
    return Structure((name,), Diagram(((0, FAILS, WORKS),)))
