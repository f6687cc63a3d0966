"""Delivering case changes to webhooks: in order, at least once, and for as long as it takes."""

import logging
import os

import requests

from wearcast_services.config.alerts import Webhook
from wearcast_services.engine.fleet import Fleet
from wearcast_services.retrying import Backoff
from wearcast_services.runtime.notify.announcements import webhook_channel
from wearcast_services.store import outbox
from wearcast_services.store.database import Store

_log = logging.getLogger(__name__)
_LONGEST_PAUSE_SECONDS = 30.0


class WebhookSender:
    """A receiver that is down is tried less and less often, and doesn't hold up the others."""

    def __init__(self) -> None:
        self._backoff = Backoff(0.5, _LONGEST_PAUSE_SECONDS)

    def __call__(self, store: Store, fleet: Fleet) -> None:
        webhooks = fleet.config.alerts.webhooks
        for name in self._backoff.due(webhooks):
            if problem := _deliver(store, name, webhooks[name]):
                pause = self._backoff.postpone(name)
                _log.warning(
                    "webhook %r %s; its messages are kept, and tried again in %g s", name, problem, pause
                )
            else:
                self._backoff.clear(name)


def _deliver(store: Store, name: str, webhook: Webhook) -> str | None:
    """Returns what went wrong, without the URL, which is often a secret."""
    with store.read() as connection:
        messages = outbox.pending(connection, [webhook_channel(name)], 200)
    headers = {"Content-Type": "application/json"}
    if webhook.token_env:
        headers["Authorization"] = f"Bearer {os.environ.get(webhook.token_env, '')}"
    for number, message in messages.items():
        try:
            keyed = headers | {"Idempotency-Key": message.id}
            response = requests.post(
                webhook.url, message.body, headers=keyed, timeout=10, allow_redirects=False
            )
        except requests.RequestException as error:
            return f"can't be reached ({type(error).__name__})"
        if not 200 <= response.status_code < 300:
            return f"answered {response.status_code}"
        with store.write() as connection:
            outbox.remove(connection, [number])
    return None
