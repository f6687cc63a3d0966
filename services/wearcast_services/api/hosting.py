"""Putting a whole service together: intake, background jobs and the HTTP application."""

import logging
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing

from wearcast_services.access import Tokens
from wearcast_services.api.app import create_app
from wearcast_services.api.context import Service
from wearcast_services.api.guard import refresh_tokens
from wearcast_services.api.server import run_app
from wearcast_services.engine.fleet import Fleet
from wearcast_services.events.batch import Batch
from wearcast_services.events.prepared import Prepared
from wearcast_services.planning.cache import PlanCache
from wearcast_services.runtime.background import Job, running
from wearcast_services.runtime.jobs import service_jobs
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.intake import EmbeddedIntake, Intake
from wearcast_services.runtime.writer.memory import collect_seldom
from wearcast_services.runtime.writer.shard import WORKERS_WRITE
from wearcast_services.sources.outages import OutageReview
from wearcast_services.sources.running import Runner
from wearcast_services.store.database import Store
from wearcast_services.store.shards import written_by_workers

_log = logging.getLogger(__name__)


def host_service(
    store: Store,
    listener: socket.socket,
    tokens: Tokens,
    on_ready: Callable[[], None],
    kafka: str | None = None,
    *,
    dashboard: str | None = None,
    sources: bool = True,
) -> None:
    """Returns after Ctrl-C or SIGTERM. ``dashboard`` is for links, and ``sources`` runs the config's."""
    service = Service(store, ModelRegistry(store), PlanCache(store))
    with store.read() as connection:
        workers_write = written_by_workers(connection)
    refresh_tokens(tokens, store)
    with ExitStack() as stack:
        if kafka:
            from wearcast_services.kafka.intake import KafkaIntake

            forwarder = stack.enter_context(closing(KafkaIntake(kafka, store)))
            service.intake, service.lag = forwarder, forwarder.lag
        elif not workers_write:
            service.intake = stack.enter_context(closing(EmbeddedIntake(store, service.registry)))
        jobs = [*service_jobs(service.plans, dashboard), Job("source outages", 1.0, OutageReview())]
        jobs.append(Job("tokens", 1.0, lambda *_: refresh_tokens(tokens, store), heavy=False))
        if sources and service.intake is not None:
            jobs.append(_sources_job(stack, store, service.intake, service.registry.fleet))
        elif sources and service.registry.fleet.config.sources:
            _log.warning("the sources are not run. %s", WORKERS_WRITE)
        stack.enter_context(running(jobs, store, service.registry))
        collect_seldom()
        sys.setswitchinterval(0.001)  # a reader waits this long for each turn
        run_app(create_app(service, tokens), listener, on_ready)


def _sources_job(stack: ExitStack, store: Store, intake: Intake, fleet: Fleet) -> Job:
    def deliver(batch: Batch) -> None:
        intake.submit(Prepared.of(batch)).result()

    def follow(_: Store, fleet: Fleet) -> None:
        runner.follow(fleet.config.sources)

    runner = stack.enter_context(closing(Runner(store, lambda name: deliver, in_service=True)))
    follow(store, fleet)
    return Job("sources", 0.5, follow, heavy=False)
