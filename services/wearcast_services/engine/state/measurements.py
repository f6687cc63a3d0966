"""A measurement as a fraction of a passed trial."""

import math
from functools import lru_cache

import msgspec

from wearcast import InputError
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.models.limit_state import LimitStateSettings
from wearcast_services.events.types import Measurement


def pass_probability(event: Measurement, settings: ComponentType) -> float | None:
    """None if the type has nothing to hold it to. InputError if it lacks a value that is needed."""
    values = {name: value for name, value in event.values.items() if value is not None}
    chances = [
        limit.pass_probability(values[name]) for name, limit in settings.limits.items() if name in values
    ]
    if settings.limit_state is not None:
        chances.append(_through_limit_state(msgspec.json.encode(settings.limit_state), tuple(values.items())))
    if settings.limits and not chances:
        raise InputError(f"a measurement of this component needs a value for {' or '.join(settings.limits)}")
    return math.prod(chances) if chances else None


@lru_cache(2**16)  # a record is derived anew with each life-cycle event, and this takes milliseconds
def _through_limit_state(settings: bytes, values: tuple[tuple[str, float], ...]) -> float:
    return msgspec.json.decode(settings, type=LimitStateSettings).pass_probability(dict(values))
