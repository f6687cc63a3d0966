"""A simulated air compressor that has never failed, and so can only be held against its own past."""

import math
import random
from collections.abc import Iterator
from typing import Any

from wearcast_services.simulator.machine import HOURS_PER_DAY

READINGS_A_DAY = 12
_DRIFT_DAYS = 20  # before the demo starts
_DRIFT_A_DAY, _MOST_DRIFT = 0.5, 30.0  # °C


class Compressor:
    """Its sensors follow its load and the weather. If it ``drifts``, its oil cooler is slowly clogging."""

    def __init__(self, name: str, seed: int, *, drifts: bool) -> None:
        self.name, self.usage, self._drifts = name, 0.0, drifts
        self._noise = random.Random(f"{name} {seed}")
        self._own = self._noise.gauss(0, 1.5)  # no two run equally warm
        self._load, self._weather = 70.0, 0.0

    def day(self, number: int) -> Iterator[dict[str, Any]]:
        """Its readings, each with its usage. Day 0 is the day the demo starts."""
        gauss = self._noise.gauss
        for reading in range(READINGS_A_DAY):
            share = reading / READINGS_A_DAY
            self.usage = round(self.usage + HOURS_PER_DAY / READINGS_A_DAY, 2)
            self._load = min(max(70 + 0.9 * (self._load - 70) + gauss(0, 5), 35), 100)
            self._weather = 0.97 * self._weather + gauss(0, 0.7)
            ambient = 16 + self._weather - 4 * math.cos(2 * math.pi * share)
            fouling = self._drifts * min(max(number + share + _DRIFT_DAYS, 0) * _DRIFT_A_DAY, _MOST_DRIFT)
            values = {
                "load_pct": self._load,
                "ambient_c": ambient,
                "oil_temp_c": 40 + self._own + 0.3 * self._load + 0.8 * ambient + fouling + gauss(0, 0.6),
                "air_temp_c": 25 + 0.15 * self._load + 0.9 * ambient + gauss(0, 0.5),
                "pressure_bar": 8.2 - 0.008 * self._load + gauss(0, 0.04),
                "vibration_mm_s": 1.2 + 0.015 * self._load + gauss(0, 0.08),
            }
            yield {
                "type": "reading",
                "usage": self.usage,
                "values": {k: round(v, 2) for k, v in values.items()},
            }
