"""Putting a whole service together: intake, background jobs and the HTTP application."""

import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing

from wearcast_services.access import Tokens
from wearcast_services.api.app import create_app
from wearcast_services.api.context import Service
from wearcast_services.api.server import run_app
from wearcast_services.planning.cache import PlanCache
from wearcast_services.runtime.background import running
from wearcast_services.runtime.jobs import service_jobs
from wearcast_services.runtime.learning.registry import ModelRegistry
from wearcast_services.runtime.writer.intake import EmbeddedIntake
from wearcast_services.runtime.writer.memory import collect_seldom
from wearcast_services.store.database import Store
from wearcast_services.store.shards import written_by_workers


def host_service(
    store: Store,
    listener: socket.socket,
    tokens: Tokens,
    on_ready: Callable[[], None],
    kafka: str | None = None,
) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    service = Service(store, ModelRegistry(store), PlanCache(store))
    with store.read() as connection:
        workers_write = written_by_workers(connection)
    with ExitStack() as stack:
        if kafka:
            from wearcast_services.kafka.intake import KafkaIntake

            forwarder = stack.enter_context(closing(KafkaIntake(kafka, store)))
            service.intake, service.lag = forwarder, forwarder.lag
        elif not workers_write:
            service.intake = stack.enter_context(closing(EmbeddedIntake(store, service.registry)))
        stack.enter_context(running(service_jobs(service.plans), store, service.registry))
        collect_seldom()
        sys.setswitchinterval(0.001)  # a reader waits this long for each turn
        run_app(create_app(service, tokens), listener, on_ready)
