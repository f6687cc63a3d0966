"""A caller's column of yes and no."""

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError
from wearcast._types import Bools
from wearcast.io.words import CENSORED, FAILED, NO, YES

_MEANINGS = dict.fromkeys(YES | FAILED, True) | dict.fromkeys(NO | CENSORED, False)


def as_flags(name: str, values: ArrayLike, rows: int) -> Bools:
    """Python's own truth would take NaN, "no" and "0" for yes."""
    given = np.asarray(values)
    if given.shape != (rows,):
        raise InputError(f"{name} needs one entry a row")
    if given.dtype == bool:
        return given
    distinct, which = np.unique(given.astype(str), return_inverse=True)
    texts = [text.strip().casefold() for text in distinct.tolist()]
    meanings = _MEANINGS | {"f": "t" not in texts}
    if strange := [text for text in texts if text not in meanings]:
        raise InputError(f"{name} must be 1 or 0, yes or no, or failed or censored, not {strange[0]!r}")
    flags: Bools = np.array([meanings[text] for text in texts], bool)[which]
    return flags
