"""One simulated machine, a day at a time."""

import random
from collections.abc import Iterator
from typing import Any

from wearcast_services.simulator.parts import KINDS, Part, duty, new_part

HOURS_PER_DAY = 20.0
LAYOUTS = {
    "pump": {"bearing": "bearing", "seal": "seal", "valve": "valve", "motor": "motor"},
    "fan": {"bearing": "bearing", "belt": "belt", "motor": "motor"},
}
VISIBLE_WEAR = 0.6

_INSPECTION_DAYS = 45
_TEST_DAYS = 30


class Machine:
    """A few machines have a quirk: a "hard duty" that eats valves, or a "stuck" temperature sensor."""

    def __init__(self, name: str, layout: str, seed: int, quirk: str | None = None) -> None:
        self.name, self.usage, self._quirk = name, 0.0, quirk
        self._kinds = LAYOUTS[layout]
        # Two streams, so that the fleet's life story is the same with readings or without.
        self._fate, self._noise = random.Random(f"{seed} {name}"), random.Random(f"{name} {seed}")
        self._phase = self._fate.randrange(_INSPECTION_DAYS * _TEST_DAYS)
        self._down: dict[str, int] = {}  # failed components, and the days until the crew comes
        self.parts: dict[str, Part] = {}
        for component in self._kinds:
            self.renew(component, 0.0)

    def renew(self, component: str, usage: float) -> None:
        hardship = 9.0 if self._quirk == "hard duty" and component == "valve" else 1.0
        self.parts[component] = new_part(KINDS[self._kinds[component]], usage, self._fate, hardship)
        self._down.pop(component, None)

    def day(self, number: int, *, monitored: bool) -> Iterator[dict[str, Any]]:
        """The day's events, without their asset, usage and time. Day 0 is the day the demo starts."""
        for component, days in list(self._down.items()):
            self._down[component] = days - 1
            if days == 1:
                yield self._replace(component)
        if self._down:
            return
        first_end = min(part.fitted + part.life for part in self.parts.values())
        self.usage = round(
            min(self.usage + HOURS_PER_DAY * self._fate.uniform(0.8, 1.2), first_end + 0.05), 1
        )
        if monitored and self._noise.random() > 0.03:
            yield {"type": "reading", "values": self._read(number)}
        for component, part in list(self.parts.items()):
            if self.usage >= part.fitted + part.life:
                self._down[component] = self._fate.randint(1, 3)
                yield {"type": "failure", "component": component, "note": part.mode}
            elif (number + self._phase) % _INSPECTION_DAYS == 0 and part.kind.sensors:
                yield from self._inspect(component, part, monitored)
            elif part.kind.sensors and part.wear(self.usage) > VISIBLE_WEAR and self._fate.random() < 0.05:
                yield self._replace(component)  # the crew gets round to some of what is noticed
        if "valve" in self.parts and (number + self._phase) % _TEST_DAYS == 0:
            chance = 0.12 if self._quirk == "hard duty" else 0.008
            failures = sum(self._fate.random() < chance for _ in range(5))
            yield {"type": "trial", "component": "valve", "trials": 5, "failures": failures}

    def _inspect(self, component: str, part: Part, monitored: bool) -> Iterator[dict[str, Any]]:
        worn = part.wear(self.usage) > VISIBLE_WEAR
        if monitored and component == "bearing":
            yield {"type": "inspection", "component": component, "state": part.mode if worn else "healthy"}
        if worn and self._fate.random() < 0.8:
            yield self._replace(component)

    def _replace(self, component: str) -> dict[str, Any]:
        self.renew(component, self.usage)
        return {"type": "replacement", "component": component}

    def _read(self, number: int) -> dict[str, float]:
        load, values = duty(self._noise)
        for part in self.parts.values():
            values |= part.sense(self.usage, load, self._noise)
        if self._quirk == "stuck" and number > -30:
            values["bearing_temp_c"] = 57.5
        return {name: value for name, value in values.items() if self._noise.random() > 0.01}
