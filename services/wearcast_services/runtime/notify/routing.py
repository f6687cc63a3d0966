"""Which cases a recipient hears of, as they change and in the daily digest."""

from collections.abc import Collection
from datetime import datetime, timedelta

import msgspec
from sqlalchemy import ColumnElement, Connection, select

from wearcast.io.settings import find_zone
from wearcast_services.config.delivery import Recipient
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.events.types import attribute_text
from wearcast_services.runtime.notify.channels import NOTIFY, up_to
from wearcast_services.runtime.notify.wording import DIGEST
from wearcast_services.store import outbox, schema
from wearcast_services.store.cases import in_state, list_cases
from wearcast_services.store.database import Store
from wearcast_services.store.fleet.queries import count, having_attributes
from wearcast_services.store.shards import EMBEDDED
from wearcast_services.store.sources import load_bookmarks, save_bookmarks

_PAGE, _LISTED = 800, 100


def route(store: Store, name: str, recipient: Recipient, queues: Collection[str]) -> None:
    """Move the messages that concern it from the recipient's channel to each of its ``queues``."""
    with store.read() as connection:
        page = outbox.pending(connection, [NOTIFY + name], _PAGE)
        changes = [(message, msgspec.json.decode(message.body)) for message in page.values()]
        assets = {change.get("asset") for _, change in changes}
        if recipient.attributes:
            column = schema.attributes.c.asset
            assets = set(
                connection.scalars(select(column).where(column.in_(assets), *_having(column, recipient)))
            )
    wanted = [
        message._replace(channel=queue)
        for message, change in changes
        if change["change"] == DIGEST
        or (change["asset"] in assets and (recipient.closings or change["change"] != "closed"))
        for queue in queues
    ]
    with store.write() as connection:
        outbox.enqueue(connection, EMBEDDED, wanted)
        outbox.remove(connection, list(page))


def digest_day(recipient: Recipient, now: float) -> str | None:
    """The day of the latest digest that is due."""
    if (at := recipient.digest_time) is None:
        return None
    local = datetime.fromtimestamp(now, find_zone(recipient.timezone))
    return (local.date() - timedelta(days=local.time() < at)).isoformat()


def queue_digest(store: Store, name: str, config: FleetConfig, day: str, now: float) -> None:
    """Once for that day, also after a restart. A new recipient's first comes when its time next does."""
    recipient, key = config.alerts.notify[name], f"digest {name}"
    with store.write() as connection:
        last = load_bookmarks(connection, NOTIFY, [key]).get(key)
        if last is None or last.decode() < day:
            save_bookmarks(connection, NOTIFY, {key: day.encode()})
        if last is not None and last.decode() < day:
            identity = f"{DIGEST}-{day}"
            content = {"id": identity, "change": DIGEST, "fleet": config.name, "text": f"The digest of {day}"}
            body = msgspec.json.encode(content | _standing(connection, recipient, now))
            outbox.enqueue(connection, EMBEDDED, [outbox.Message(NOTIFY + name, identity, "", body)])


def _standing(connection: Connection, recipient: Recipient, now: float) -> dict[str, object]:
    cases = schema.cases.c
    theirs = [cases.severity.in_(up_to(recipient.severity)), *_having(cases.asset, recipient)]
    listed, total = list_cases(connection, [*theirs, *in_state("open", now)], _LISTED, 0, now)
    lately = {
        word: count(connection, select(cases.id).where(*theirs, column > now - 86_400))
        for word, column in (("opened", cases.opened_at), ("closed", cases.closed_at))
    }
    shown = [
        {key: case[key] for key in ("asset", "component", "type", "severity", "summary")} for case in listed
    ]
    return {"open": total, "cases": shown, **lately}


def _having(asset: ColumnElement[str], recipient: Recipient) -> list[ColumnElement[bool]]:
    wanted = {
        name: list(values) if isinstance(values, tuple) else [attribute_text(values)]
        for name, values in recipient.attributes.items()
    }
    return having_attributes(asset, wanted)
