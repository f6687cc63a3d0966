"""How simulated parts wear, and what their sensors show. Usage is in running hours."""

import math
import random
from dataclasses import dataclass

DUTIES = ((980.0, 0.55), (1480.0, 0.8), (1780.0, 1.0))
"""The operating regimes: speed in rpm, and load."""


@dataclass(frozen=True)
class Sensor:
    """It reads ``base`` at full load when the part is new, and ``by_load`` less with no load."""

    name: str
    base: float
    by_load: float
    noise: float


@dataclass(frozen=True)
class PartKind:
    """Lives are Weibull. ``modes`` gives each failure mode's rise in each sensor by the end of life."""

    scale: float
    shape: float
    sensors: tuple[Sensor, ...] = ()
    modes: tuple[tuple[str, tuple[float, ...]], ...] = (("random", ()),)


KINDS = {
    "bearing": PartKind(
        scale=5200,
        shape=4.0,
        sensors=(
            Sensor("vibration_mm_s", 2.4, 1.6, 0.16),
            Sensor("envelope_g", 0.6, 0.4, 0.07),
            Sensor("bearing_temp_c", 62.0, 24.0, 1.1),
        ),
        modes=(("fatigue", (4.2, 2.4, 5.0)), ("lubrication", (2.0, 0.5, 27.0))),
    ),
    "seal": PartKind(
        scale=3800,
        shape=3.5,
        sensors=(Sensor("leak_ml_h", 7.0, 4.0, 0.9), Sensor("barrier_bar", 6.5, 2.0, 0.09)),
        modes=(("face wear", (22.0, -1.1)),),
    ),
    "belt": PartKind(
        scale=3000,
        shape=4.5,
        sensors=(Sensor("slip_percent", 1.3, 0.8, 0.14), Sensor("tension_n", 540.0, 40.0, 8.0)),
        modes=(("stretch", (2.8, -130.0)),),
    ),
    "valve": PartKind(scale=16_000, shape=1.8),
    "motor": PartKind(scale=60_000, shape=1.0),
}


@dataclass(frozen=True)
class Part:
    kind: PartKind
    fitted: float
    life: float
    mode: str
    rises: tuple[float, ...]
    offsets: tuple[float, ...]
    steepness: float

    def wear(self, usage: float) -> float:
        """From 0 when new to 1 at failure, slowly at first."""
        return math.expm1(self.steepness * (usage - self.fitted) / self.life) / math.expm1(self.steepness)

    def sense(self, usage: float, load: float, rng: random.Random) -> dict[str, float]:
        wear = self.wear(usage)
        return {
            sensor.name: round(
                rng.gauss(sensor.base - sensor.by_load * (1 - load) + offset + rise * wear, sensor.noise), 3
            )
            for sensor, rise, offset in zip(self.kind.sensors, self.rises, self.offsets, strict=True)
        }


def new_part(kind: PartKind, usage: float, rng: random.Random, hardship: float = 1.0) -> Part:
    mode, rises = rng.choice(kind.modes)
    severity = rng.gauss(1, 0.06)
    return Part(
        kind,
        usage,
        max(rng.weibullvariate(kind.scale / hardship, kind.shape), 100.0),
        mode,
        tuple(rise * severity for rise in rises),
        tuple(rng.gauss(0, 0.7 * sensor.noise) for sensor in kind.sensors),
        rng.uniform(3.6, 4.8),
    )


def duty(rng: random.Random) -> tuple[float, dict[str, float]]:
    """A load, and the readings that show it."""
    speed, load = rng.choice(DUTIES)
    return load, {
        "speed_rpm": round(rng.gauss(speed, 6), 1),
        "current_a": round(rng.gauss(42 * load, 0.4), 2),
    }
