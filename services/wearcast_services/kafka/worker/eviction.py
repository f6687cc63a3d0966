"""Ending the transaction of a worker that froze, or lost its network, while it was writing a partition.

PostgreSQL's own timeout for idle transactions doesn't run while a client is inside a pipeline of statements.
"""

import logging
import threading
from contextlib import suppress

from wearcast_services.store.database import Store, StoreUnavailableError

_log = logging.getLogger(__name__)
_EVERY_SECONDS = 2.0
# Only a writer of this store's shards, silent for as long as an idle one may be, that another waits for.
_EVICT = """
    SELECT pg_terminate_backend(holder.pid)
    FROM pg_stat_activity holder, pg_settings patience
    WHERE patience.name = 'idle_in_transaction_session_timeout' AND patience.setting <> '0'
      AND holder.datname = current_database() AND holder.usename = current_user
      AND holder.wait_event = 'ClientRead'
      AND holder.state_change < now() - patience.setting::integer * interval '1 millisecond'
      AND holder.pid IN (
        SELECT pid FROM pg_locks WHERE relation = 'shards'::regclass AND mode = 'RowExclusiveLock'
      )
      AND holder.pid IN (
        SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'
      )
"""


def evict_stalled_writers(store: Store, stop: threading.Event) -> None:
    while not stop.wait(_EVERY_SECONDS):
        if store.path is None:
            with suppress(StoreUnavailableError), store.read() as connection:
                if connection.exec_driver_sql(_EVICT).all():
                    _log.warning(
                        "ended the transaction of a worker that had stalled with a partition in hand"
                    )
