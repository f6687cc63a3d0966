"""From components to assets: the roll-up of many assets that share one structure."""

from dataclasses import dataclass

import numpy as np

from wearcast._display import shown
from wearcast._errors import InputError
from wearcast._summary import SUMMARY_LEVELS
from wearcast._types import Floats, Ints
from wearcast.systems.structure import Structure

_NO_GAIN = 1e-12
_BLOCK = 2**20  # numbers held at once for all nodes of the diagram


@shown
@dataclass(frozen=True, eq=False, slots=True)
class RollUp:
    """What the components of many assets mean for each asset as a whole, from `roll_up`.

    An asset's row is NaN if a value that it needs was NaN.

    Attributes
    ----------
    reliability : ndarray, shape (assets, 4)
        The mean, p05, p50 and p95 of the chance of getting through the mission.
    rul : ndarray, shape (assets, 33)
        The quantiles of the asset's remaining life, as in `RemainingLife`.
    gains : ndarray, shape (assets, components)
        The rise in the mean reliability if that one component were new.
    best : ndarray of int, shape (assets,)
        The place in `Structure.components` of the one whose replacement helps most, or −1 if none helps.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.systems import roll_up, series
    >>> system, lives = series("motor", "pump"), np.tile(np.linspace(50, 90, 33), (1, 2, 1))
    >>> found = roll_up(system, np.array([[[0.9], [0.6]]]), lives, renewed=np.array([[0.99, 0.99]]))
    >>> system.components[found.best[0]], found.gains.round(3)
    ('pump', array([[0.054, 0.351]]))
    """

    reliability: Floats
    rul: Floats
    gains: Floats
    best: Ints


def roll_up(structure: Structure, draws: Floats, lives: Floats, renewed: Floats) -> RollUp:
    """Give the mission reliability, remaining life and most useful replacement of assets with one structure.

    Components are in the order of ``structure.components``, and fail independently within one draw.

    Parameters
    ----------
    structure : Structure
        The structure that the assets share.
    draws : ndarray, shape (assets, components, draws)
        Each component's chance of getting through the mission, drawn from its posterior. Components of one
        type share its uncertainty when their draws come from the same draw of the type.
    lives : ndarray, shape (assets, components, 33)
        The ``quantiles`` of each component's `RemainingLife`, or zeros if it has failed.
    renewed : ndarray, shape (assets, components) or that of draws
        The chance that each component would have if it were new, as means or as draws that go with ``draws``.

    Returns
    -------
    RollUp
        A row for each asset.

    Raises
    ------
    InputError
        If the shapes don't agree, or a chance is outside 0 to 1.

    Examples
    --------
    >>> import numpy as np
    >>> from wearcast.systems import roll_up, series
    >>> draws, lives = np.array([[[0.9], [0.6]]]), np.tile(np.linspace(50, 90, 33), (1, 2, 1))
    >>> roll_up(series("motor", "pump"), draws, lives, np.ones((1, 2))).reliability[:, 0].round(2)
    array([0.54])
    """
    # Imported here because numba is slow to load, and nothing else in the package needs it.
    from wearcast.systems.system_life import system_lives

    draws, lives, renewed = (np.asarray(array, dtype=float) for array in (draws, lives, renewed))
    _check(len(structure.components), draws, lives, renewed)
    reliability, gains = np.empty((len(draws), 4)), np.empty(draws.shape[:2])
    step = max(1, _BLOCK // (draws.shape[2] * (len(structure._diagram.nodes) + 2)))
    for start in range(0, len(draws), step):
        block = slice(start, start + step)
        reliability[block], gains[block] = _mission(structure, draws[block], renewed[block])
    ranks = gains.copy()
    if (stuck := (reliability[:, 0] <= _NO_GAIN) & (gains.max(axis=1) <= _NO_GAIN)).any():
        # With two failures in series no single replacement gains anything, yet both are needed.
        nearly = _mission(structure, np.maximum(draws[stuck], 1e-3), renewed[stuck])[1]
        ranks[stuck] = nearly / np.maximum(nearly.max(axis=1, keepdims=True), 1e-300)
    best = np.where(ranks.max(axis=1) > _NO_GAIN, ranks.argmax(axis=1), -1)
    return RollUp(reliability, system_lives(structure._diagram, lives), gains, best)


def _mission(structure: Structure, draws: Floats, renewed: Floats) -> tuple[Floats, Floats]:
    works, slopes = structure._diagram.reliability_and_slopes(draws.transpose(1, 0, 2))
    slopes = slopes.transpose(1, 0, 2)
    if renewed.ndim == 3:
        gains = (slopes * (renewed - draws)).mean(axis=2)
    else:  # Shift the draws by the mean's change, so that a part that doesn't age gains nothing.
        gains = slopes.mean(axis=2) * (renewed - draws.mean(axis=2))
    works = np.sort(works, axis=1)
    places = np.clip(np.multiply(SUMMARY_LEVELS, works.shape[1]) - 0.5, 0, works.shape[1] - 1)
    below, above = works[:, np.floor(places).astype(int)], works[:, np.ceil(places).astype(int)]
    summary = np.column_stack([works.mean(axis=1), below + (above - below) * (places % 1)])
    summary[np.isnan(summary[:, 0])] = np.nan
    return summary, gains


def _check(components: int, draws: Floats, lives: Floats, renewed: Floats) -> None:
    if draws.ndim != 3 or draws.shape[1] != components or not draws.shape[2]:
        raise InputError(f"draws must have the shape (assets, {components}, draws), not {draws.shape}")
    if lives.ndim != 3 or lives.shape[:2] != draws.shape[:2]:
        raise InputError(f"lives must have the shape ({len(draws)}, {components}, levels), not {lives.shape}")
    if renewed.shape not in (draws.shape, draws.shape[:2]):
        raise InputError(f"renewed must have the shape {draws.shape[:2]} or that of draws")
    if any(((array < 0) | (array > 1)).any() for array in (draws, renewed)):
        raise InputError("a mission reliability must be between 0 and 1")
