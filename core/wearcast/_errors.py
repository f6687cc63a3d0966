"""The one error that bad input raises, and the checks that many functions share."""

import math


class InputError(ValueError):
    """The input can't give an answer. The message says why, in words meant for the user.

    It is a kind of ``ValueError``, and is the one error that the library raises for bad input.

    Examples
    --------
    >>> from wearcast import InputError
    >>> from wearcast.reliability import FailureRate
    >>> try:
    ...     FailureRate().update(failures=2, exposure=0)
    ... except InputError as error:
    ...     print(error)
    failures need some exposure, but the exposure is 0
    """


def require_non_negative(**values: float) -> None:
    for name, value in values.items():
        if not (math.isfinite(value) and value >= 0):
            raise InputError(f"{name} must be a finite number, zero or more, not {value}")


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise InputError(f"{name} must be a finite number above zero, not {value}")


def require_probability(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name} must be between 0 and 1, not {value}")
