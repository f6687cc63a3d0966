"""The reasons behind a remaining life."""

from dataclasses import dataclass, field

from wearcast._types import Floats


@dataclass(frozen=True, eq=False)
class SimilarUnit:
    """A past life that resembles this one, and its ``weight`` (0 to 1) in the answer.

    ``ages`` and ``health`` are its curve laid on this unit's age axis, up to its end. ``life`` is its own
    age at that end, which was a failure unless ``failed`` is false.
    """

    name: str
    weight: float
    life: float
    ages: Floats
    health: Floats
    failed: bool = True


@dataclass(frozen=True, eq=False)
class Explanation:
    """The most ``similar`` past units, heaviest first, and each sensor's share of the decline.

    The ``shares`` add up to 1, largest first; there are none until something has declined.
    """

    similar: tuple[SimilarUnit, ...] = ()
    shares: dict[str, float] = field(default_factory=dict)
