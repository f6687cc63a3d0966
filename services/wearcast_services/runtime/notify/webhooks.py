"""Posting one message to a webhook."""

import os
from urllib.parse import urlsplit

import msgspec
import requests

from wearcast_services.config.delivery import Webhook
from wearcast_services.runtime.notify.channels import Failure, http_failure
from wearcast_services.runtime.notify.wording import without_mentions
from wearcast_services.store.outbox import Message

_HOSTS = {
    "teams": (".logic.azure.com", ".api.powerplatform.com", ".webhook.office.com"),
    "google-chat": (".chat.googleapis.com",),
}


def post(webhook: Webhook, message: Message) -> Failure | None:
    if not (url := webhook.url or os.environ.get(webhook.url_env or "")):
        return Failure(f"has no URL: the environment variable {webhook.url_env} is not set")
    headers = {"Content-Type": "application/json", "Idempotency-Key": message.id}
    if webhook.token_env:
        headers["Authorization"] = f"Bearer {os.environ.get(webhook.token_env, '')}"
    try:
        body = _shaped(message.body, webhook.format or format_for(url))
        # Streamed and never read, so that an answer with no end can't hold up the queue.
        with requests.post(
            url, body, headers=headers, timeout=10, allow_redirects=False, stream=True
        ) as response:
            return None if 200 <= response.status_code < 300 else http_failure(response.status_code)
    except (requests.RequestException, ValueError) as error:
        return Failure(f"can't be reached ({type(error).__name__})")


def format_for(url: str) -> str:
    host = f".{urlsplit(url).hostname}"
    return next((name for name, ends in _HOSTS.items() if host.endswith(ends)), "json")


def _shaped(body: bytes, kind: str) -> bytes:
    """Teams takes anything but shows only a card, and Google Chat refuses any field that it doesn't know."""
    if kind == "json":
        return body
    text = without_mentions(msgspec.json.decode(body)["text"])
    if kind == "google-chat":
        return msgspec.json.encode({"text": text})
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}  # which isn't Markdown
    card = {"type": "AdaptiveCard", "version": "1.4", "body": [block]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return msgspec.json.encode({"type": "message", "attachments": [attachment]})
