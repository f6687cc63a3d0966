"""The part of a first fleet.toml that says which sensors are conditions."""

from collections.abc import Iterable

from wearcast.monitoring.normal.roles import guess_conditions
from wearcast_services.sources.files.inventory import Inventory

ADVICE = (
    "CHECK: conditions say what a machine is asked to do, or what the weather is. Its other sensors are held "
    "against what is normal for them. A condition isn't watched itself. These are guessed from their names."
)


def drafted_conditions(inventories: Iterable[Inventory]) -> list[str]:
    return list(
        guess_conditions(dict.fromkeys(name for each in inventories for name in each.sensors), boldly=True)
    )
