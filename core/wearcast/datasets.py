"""Small simulated tables to try the library on. They are made on the spot, and are the same for one seed."""

import numpy as np

from wearcast._errors import InputError, require_positive
from wearcast._tables import frame
from wearcast._types import DataFrame

__all__ = ["simulated_fleet", "simulated_machine", "simulated_states"]


def simulated_fleet(units: int = 12, *, running: bool = False, seed: int = 0) -> DataFrame:
    """Simulate pumps that wear out, with a row for each cycle of each pump.

    Vibration and temperature rise ever faster as a pump wears, and pressure says nothing. A life lasts about
    150 cycles.

    Parameters
    ----------
    units : int
        The number of pumps.
    running : bool
        If false, each pump runs to failure. If true, these are other pumps, part way through their lives.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    DataFrame
        The columns ``asset``, ``usage`` (cycles), ``vibration``, ``temperature``, ``pressure`` and
        ``failed``.

    Raises
    ------
    InputError
        If ``units`` is not above zero.

    Examples
    --------
    >>> from wearcast.datasets import simulated_fleet
    >>> simulated_fleet(units=3).asset.unique().tolist()
    ['pump-1', 'pump-2', 'pump-3']
    """
    require_positive(units=units)
    chance = np.random.default_rng([seed, running])
    lives = 40 + 120 * chance.weibull(4, units)
    rows = (lives * (chance.uniform(0.3, 0.95, units) if running else 1)).astype(int)
    usage = np.concatenate([np.arange(1, count + 1) for count in rows])
    wear, noise = (usage / lives.repeat(rows)) ** 3, chance.normal(size=(3, len(usage)))
    first = 101 if running else 1
    return frame(
        {
            "asset": np.repeat([f"pump-{first + number}" for number in range(units)], rows),
            "usage": usage,
            "vibration": (2 + 3 * wear + 0.2 * noise[0]).round(3),
            "temperature": (60 + 12 * wear + noise[1]).round(2),
            "pressure": (5 + 0.1 * noise[2]).round(3),
            "failed": not running,
        }
    )


def simulated_machine(days: int = 30, *, fault_day: float | None = None, seed: int = 0) -> DataFrame:
    """Simulate one machine whose sensors follow its daily load, with a row for each hour.

    Parameters
    ----------
    days : int
        The number of days, which start on 1 January 2026.
    fault_day : float
        After so many days, the temperature starts to rise by one degree a day. By default it never does.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    DataFrame
        The columns ``time``, ``load``, ``temperature``, ``vibration`` and ``current``.

    Raises
    ------
    InputError
        If ``days`` is not above zero, or ``fault_day`` is outside them.

    Examples
    --------
    >>> from wearcast.datasets import simulated_machine
    >>> simulated_machine(days=2).shape
    (48, 5)
    """
    require_positive(days=days)
    if fault_day is not None and not 0 <= fault_day < days:
        raise InputError(f"fault_day must be within the {days} days, not {fault_day}")
    hours = np.arange(24 * days)
    noise = np.random.default_rng(seed).normal(size=(len(hours), 4)).T
    load = 70 + 20 * np.sin(2 * np.pi * hours / 24) + 3 * noise[0]
    fault = 0 if fault_day is None else np.maximum(hours / 24 - fault_day, 0)
    return frame(
        {
            "time": np.datetime64("2026-01-01", "s") + hours * np.timedelta64(1, "h"),
            "load": load.round(1),
            "temperature": (35 + 0.3 * load + fault + 0.4 * noise[1]).round(2),
            "vibration": (1 + 0.02 * load + 0.05 * noise[2]).round(3),
            "current": (4 + 0.2 * load + 0.2 * noise[3]).round(2),
        }
    )


def simulated_states(rows: int = 60, *, seed: int = 0) -> DataFrame:
    """Simulate the readings of a pump that is healthy, has a worn bearing, or is blocked.

    It takes two of the five sensors to tell the three states apart.

    Parameters
    ----------
    rows : int
        The number of rows of each state.
    seed : int
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    DataFrame
        The columns ``state``, ``vibration``, ``temperature``, ``pressure``, ``current`` and ``humidity``.

    Raises
    ------
    InputError
        If ``rows`` is not above zero.

    Examples
    --------
    >>> from wearcast.datasets import simulated_states
    >>> simulated_states(rows=1).state.tolist()
    ['healthy', 'worn bearing', 'blocked']
    """
    require_positive(rows=rows)
    states = np.repeat(["healthy", "worn bearing", "blocked"], rows)
    worn, blocked = states == "worn bearing", states == "blocked"
    noise = np.random.default_rng(seed).normal(size=(5, len(states)))
    return frame(
        {
            "state": states,
            "vibration": (2 + 1.6 * worn + 0.2 * noise[0]).round(3),
            "temperature": (60 + 2 * worn + blocked + noise[1]).round(2),
            "pressure": (5 + 0.8 * blocked + 0.1 * noise[2]).round(3),
            "current": (18 - blocked + 0.5 * noise[3]).round(2),
            "humidity": (45 + 5 * noise[4]).round(1),
        }
    )
