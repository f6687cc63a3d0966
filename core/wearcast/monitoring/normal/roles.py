"""Guessing from its name whether a sensor tells what a machine is asked to do, or that it runs at all."""

import re
from collections.abc import Iterable

MOST_CONDITIONS = 8
_WEATHER = {"ambient", "amb", "outdoor", "outside", "weather", "wind", "windspeed", "irradiance"}
_ORDERS = {"setting", "setpoint", "demand"}
_LOAD, _SPEED, _POWER = {"load", "running"}, {"speed", "rpm"}, {"power", "pwr", "kw", "mw"}
_CURRENT = {"current", "amps"}
# "Load side bearing temperature" and "high speed shaft vibration" are symptoms.
_SYMPTOMS = {"temp", "temperature", "vib", "vibration", "bearing", "bear", "rms", "pressure", "oil"}
_NO_DRIVE = {"reactive", "react", "factor", "error", "deviation", "std", "min", "max", "leakage"}


def guess_conditions(sensors: Iterable[str], *, boldly: bool = False) -> tuple[str, ...]:
    """Pick the sensors whose names say load, speed, a setting or the weather.

    Parameters
    ----------
    sensors : iterable of str
        The names.
    boldly : bool
        Whether to take power too. A condition isn't watched itself, and power may as well be a symptom, so
        this is for a draft that somebody will check.

    Returns
    -------
    tuple of str
        Up to 8 of the names.

    Examples
    --------
    >>> from wearcast.monitoring import guess_conditions
    >>> guess_conditions(["Ambient_Temp", "speed_rpm", "bearing_temp", "power_kw"])
    ('Ambient_Temp', 'speed_rpm')
    """
    asked = _LOAD | _SPEED | _ORDERS | (_POWER if boldly else set())
    named = ((name, _words(name)) for name in sensors)
    found = [
        n for n, words in named if words & _WEATHER or (words & asked and not words & (_SYMPTOMS | _NO_DRIVE))
    ]
    return tuple(found[:MOST_CONDITIONS])


def guess_drives(sensors: Iterable[str]) -> list[str]:
    """Those that should fall to nothing when the machine stops, the likeliest first."""
    named = [(n, words) for n in sensors if not (words := _words(n)) & (_WEATHER | _SYMPTOMS | _NO_DRIVE)]
    return [name for kind in (_LOAD, _POWER, _SPEED, _CURRENT) for name, words in named if words & kind]


def _words(name: str) -> set[str]:
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)}
