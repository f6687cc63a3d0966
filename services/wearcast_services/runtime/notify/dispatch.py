"""The job that gets the outbox's messages to webhooks and people."""

import logging
import time
import uuid
from collections.abc import Callable, Collection, Sequence
from functools import partial

import msgspec

from wearcast import InputError
from wearcast_services.config.delivery import Recipient, Webhook
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.report import iso_time
from wearcast_services.runtime.notify import people, routing, webhooks
from wearcast_services.runtime.notify.channels import NOTIFY, REMOVED, WEBHOOK, WORK_REQUESTS, Failure
from wearcast_services.runtime.notify.courier import Courier, Send
from wearcast_services.runtime.notify.wording import Notice, dashboard_url, notice_of
from wearcast_services.store import outbox
from wearcast_services.store.database import Store

_log = logging.getLogger(__name__)
_GRACE_SECONDS = 2.0  # another process may have a newer config than ours


class Dispatcher:
    """``dashboard`` is this service's own, for links, unless the config names another."""

    def __init__(self, dashboard: str | None = None) -> None:
        self._dashboard = dashboard
        self._config: FleetConfig | None = None
        self._queues: dict[str, tuple[Send, Recipient | None]] = {}
        self._usable: dict[str, list[str]] = {}  # each recipient's queues
        self._couriers: dict[str, Courier] = {}
        self._digested: dict[str, str] = {}
        self._unknown: dict[str, float] = {}

    def __call__(self, store: Store, fleet: Fleet) -> None:
        config, now = fleet.config, time.time()
        if config != self._config:
            self._configure(store, config)
        for name, recipient in config.alerts.notify.items():
            if (day := routing.digest_day(recipient, now)) and day != self._digested.get(name):
                routing.queue_digest(store, name, config, day, now)
                self._digested[name] = day
        with store.read() as connection:
            backlog = outbox.backlog(connection)
        unusable = [NOTIFY + name for name in config.alerts.notify if name not in self._usable]
        unknown = {}
        for channel, waiting in backlog.items():
            name = channel.removeprefix(NOTIFY)
            if channel in self._queues:
                self._couriers.setdefault(channel, Courier(store, channel)).wake(
                    waiting, *self._queues[channel]
                )
            elif channel.startswith(NOTIFY) and name in self._usable:
                routing.route(store, name, config.alerts.notify[name], self._usable[name])
            elif channel.startswith((NOTIFY, WEBHOOK)) and not any(
                f"{channel}/".startswith(f"{each}/") for each in unusable
            ):
                unknown[channel] = self._unknown.get(channel, now)
        self._unknown = unknown
        for channel in (channel for channel, since in unknown.items() if now - since > _GRACE_SECONDS):
            with store.write() as connection:
                numbers = list(outbox.pending(connection, [channel], 10_000))
                outbox.set_aside(connection, numbers, REMOVED, now)
                outbox.note_problem(connection, channel, "")

    def _configure(self, store: Store, config: FleetConfig) -> None:
        dashboard = dashboard_url(config.alerts.dashboard_url, self._dashboard)
        self._queues = {
            prefix + name: (partial(_post, to), None)
            for prefix, section in ((WEBHOOK, config.alerts.webhooks), (WORK_REQUESTS, config.plan.webhooks))
            for name, to in section.items()
        }
        self._usable, problems = {}, {}
        for name, recipient in config.alerts.notify.items():
            try:
                senders = people.senders(recipient)
            except InputError as error:
                _log.error("nothing can be sent to %s, and its messages are kept: %s", name, error)
                problems[NOTIFY + name] = str(error)
            else:
                own = {
                    f"{NOTIFY}{name}/{who}": partial(_tell, send, dashboard) for who, send in senders.items()
                }
                self._queues |= {channel: (send, recipient) for channel, send in own.items()}
                self._usable[name] = list(own)
        with store.write() as connection:
            for channel in {*outbox.problems(connection), *problems}:
                outbox.note_problem(connection, channel, problems.get(channel, ""))
        self._config = config
        for courier in self._couriers.values():
            courier.forget_problem()


def send_tests(config: FleetConfig, names: Collection[str]) -> dict[str, str | None]:
    """Sends at once, past the outbox. Returns what went wrong, if anything, by channel."""
    text, identity = (
        f"This is a test from Wearcast, for {config.name}. Nothing is wrong.",
        f"test-{uuid.uuid4().hex[:16]}",
    )
    link = f"{dashboard_url(config.alerts.dashboard_url)}/alerts"
    failures: dict[str, Failure | None] = {}
    for name, recipient in config.alerts.notify.items():
        try:
            for who, send in people.senders(recipient).items() if name in names else ():
                failures[f"{NOTIFY}{name}/{who}"] = send(
                    Notice("Test", config.name, [text], link, "info", identity)
                )
        except InputError as error:
            failures[NOTIFY + name] = Failure(str(error))
    content = {
        "id": identity,
        "change": "test",
        "time": iso_time(time.time()),
        "fleet": config.name,
        "text": text,
    }
    for name, webhook in config.alerts.webhooks.items():
        if name in names:
            message = outbox.Message(WEBHOOK + name, identity, "", msgspec.json.encode(content))
            failures[message.channel] = webhooks.post(webhook, message)
    return {channel: failure.reason if failure else None for channel, failure in failures.items()}


def _post(webhook: Webhook, messages: Sequence[outbox.Message]) -> Failure | None:
    (message,) = messages
    return webhooks.post(webhook, message)


def _tell(
    send: Callable[[Notice], Failure | None], dashboard: str, messages: Sequence[outbox.Message]
) -> Failure | None:
    return send(notice_of([msgspec.json.decode(message.body) for message in messages], dashboard))
