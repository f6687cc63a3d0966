"""Keeping each type's population, and its type-wide cases, in step with the record."""

import hashlib
import math
import time

import msgspec

from wearcast._model_file import seal
from wearcast_services.engine.alerts.type_review import review_type
from wearcast_services.engine.fleet import POPULATION, Fleet
from wearcast_services.engine.population import learn_population
from wearcast_services.engine.type_report import field_counts
from wearcast_services.runtime.learning.registry import is_due
from wearcast_services.runtime.notify.announcements import announce
from wearcast_services.runtime.reports import type_reports
from wearcast_services.store import cases, versions
from wearcast_services.store.database import Store
from wearcast_services.store.fleet import lives
from wearcast_services.store.fleet.queries import type_totals
from wearcast_services.store.shards import EMBEDDED, written_by_workers

_MATERIAL_GROWTH = 1.05  # of exposure or trials; each new population has the whole fleet assessed again


def refresh_populations(store: Store, fleet: Fleet) -> None:
    with store.read() as connection:
        totals, digests = type_totals(connection), lives.life_digests(connection)
    fleet_size = sum(total.components for total in totals.values())
    for name, total in totals.items():
        settings, field = fleet.config.component_type(name), field_counts(total)
        with store.read() as connection:
            evidence = lives.evidence(connection, name)
            steps = [math.log(size, _MATERIAL_GROWTH) // 1 if size > 0 else None for size in field[1:]]
            basis = [field.failures, steps, total.components, digests.get(name), evidence, settings]
            origin = hashlib.sha256(msgspec.json.encode(basis)).hexdigest()
            if not is_due(connection, name, POPULATION, origin, fleet_size):
                continue
            siblings, table = lives.sibling_counts(connection, name), lives.life_table(connection, name)
        body = seal(POPULATION, learn_population(settings, field, evidence, siblings, *table))
        with store.write() as connection:
            versions.publish(connection, name, POPULATION, body, origin=origin, note="", now=time.time())


def review_types(store: Store, fleet: Fleet) -> None:
    with store.read() as connection:
        changes = [
            change
            for name, report in type_reports(connection, fleet).items()
            for change in review_type(report, *cases.type_cases(connection, name, time.time()), fleet)
        ]
    if changes:
        with store.write() as connection:
            announce(connection, changes, fleet.config, time.time(), EMBEDDED, written_by_workers(connection))
