"""A large fleet's plan is kept for a moment and renewed in the background. A small one's never is."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from wearcast_services.engine.fleet import Fleet
from wearcast_services.planning.booking import load_jobs
from wearcast_services.planning.draft import draft_plan
from wearcast_services.planning.report import Plan
from wearcast_services.planning.request import Terms, parse_request
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.plan import Installed, load_installed
from wearcast_services.store.fleet.queries import count_components

_SMALL_FLEET = 5000  # components
_FRESH_SECONDS = 5.0
_USABLE_SECONDS = 60.0
_MOST_PLANS = 4
_log = logging.getLogger(__name__)


@dataclass
class _Snapshot:
    installed: Installed
    read_at: float
    plans: dict[object, Plan] = field(default_factory=dict)

    def plan(self, connection: Connection, fleet: Fleet, terms: Terms, today: date) -> Plan:
        """Jobs are read each time, so whoever has changed one sees the plan follow."""
        key = (fleet.revision, terms, today, jobs := load_jobs(connection, today))
        if (plan := self.plans.get(key)) is None:
            plan = Plan.of(draft_plan(self.installed, fleet, terms, today, jobs), self.read_at)
            # A new dict, since other threads may be reading this one.
            self.plans = dict([*self.plans.items(), (key, plan)][-_MOST_PLANS:])
        return plan


class PlanCache:
    """Safe to share between threads."""

    def __init__(
        self, store: Store, clock: Callable[[], float] = time.time, small_fleet: int = _SMALL_FLEET
    ) -> None:
        self._store, self._clock, self._small_fleet = store, clock, small_fleet
        self._snapshot: _Snapshot | None = None
        self._renewing = threading.Lock()

    def plan(self, connection: Connection, fleet: Fleet, terms: Terms, today: date) -> Plan:
        snapshot, now = self._snapshot, self._clock()
        if snapshot is None or not 0 <= now - snapshot.read_at <= _USABLE_SECONDS:
            return self._read(connection, fleet, terms, today)
        plan = snapshot.plan(connection, fleet, terms, today)
        if now - snapshot.read_at > _FRESH_SECONDS and self._renewing.acquire(blocking=False):
            threading.Thread(target=self._renew, args=(fleet, terms, today), name="plan", daemon=True).start()
        return plan

    def keep_ready(self, fleet: Fleet) -> None:
        """A background job, so that the morning's first visitor to a large fleet doesn't wait."""
        with self._store.read() as connection:
            if count_components(connection) > self._small_fleet:
                self._read(connection, fleet, parse_request({}).terms, date.today())

    def _read(self, connection: Connection, fleet: Fleet, terms: Terms, today: date) -> Plan:
        read_at = self._clock()
        snapshot = _Snapshot(load_installed(connection), read_at)
        plan = snapshot.plan(connection, fleet, terms, today)
        self._snapshot = snapshot if len(snapshot.installed.age) > self._small_fleet else None
        return plan

    def _renew(self, fleet: Fleet, terms: Terms, today: date) -> None:
        try:
            with self._store.read() as connection:
                self._read(connection, fleet, terms, today)
        except Exception as error:  # the next request reads for itself, and reports what is wrong
            self._snapshot = None
            _log.warning("couldn't renew the plan: %s", error)
        finally:
            self._renewing.release()
