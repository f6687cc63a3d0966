"""Recomputing asset states from the log alone."""

from collections.abc import Callable
from functools import partial

from wearcast._types import Progress
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.shard import Shard
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.queries import shard_assets
from wearcast_services.store.shards import EMBEDDED, all_shards, despite_fencing

_ASSETS_AT_ONCE = 50
_ATTEMPTS = 20


def rebuild(store: Store, progress: Progress) -> int:
    """Returns the number of assets."""
    registry, rebuilt = ModelRegistry(store), 0
    with store.read() as connection:
        numbers = [row.shard for row in all_shards(connection)]
    for number in numbers:
        shard = Shard(store, registry, number, publish=number != EMBEDDED)
        _persist(shard.assess)
        with store.read() as connection:
            names = shard_assets(connection, number)
        for start in range(0, len(names), _ASSETS_AT_ONCE):
            _persist(partial(shard.rebuild, names[start : start + _ASSETS_AT_ONCE]))
            progress(f"Rebuilding shard {number}" if len(numbers) > 1 else "Rebuilding", start, len(names))
        rebuilt += len(names)
    return rebuilt


def _persist(step: Callable[[], object]) -> None:
    """A running service takes the shard back whenever it has events."""
    despite_fencing(step, _ATTEMPTS, "the service is too busy to rebuild beside it; stop it and try again")
