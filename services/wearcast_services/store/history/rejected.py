"""Events that were set aside, kept for inspection."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, func, select

from wearcast_services.events.types import Rejection
from wearcast_services.store.bulk import insert_rows
from wearcast_services.store.schema import rejected


def save_rejections(connection: Connection, rejections: Sequence[Rejection], now: float) -> None:
    insert_rows(connection, rejected, [(now, r.source, r.line, r.error, r.text) for r in rejections])


def list_rejections(connection: Connection, limit: int, offset: int) -> tuple[list[dict[str, Any]], int]:
    """A page, newest first, and the total."""
    page = connection.execute(select(rejected).order_by(rejected.c.seq.desc()).limit(limit).offset(offset))
    return [row._asdict() for row in page], connection.scalar(select(func.count()).select_from(rejected)) or 0
