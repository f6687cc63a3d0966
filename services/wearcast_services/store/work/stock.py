"""Spare parts on hand and on order, by component type."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from wearcast_services.engine.report import Json, iso_time
from wearcast_services.store.bulk import insert_for, upsert_rows
from wearcast_services.store.schema import stock
from wearcast_services.store.work import journal


class Stock(NamedTuple):
    """At version 0 nobody has given it yet. ``counted_at`` is when ``on_hand`` was last stated outright."""

    type: str
    on_hand: int = 0
    on_order: int = 0
    version: int = 0
    counted_at: float | None = None
    updated_at: float | None = None
    updated_by: str | None = None

    def as_json(self) -> Json:
        return {
            "type": self.type,
            "on_hand": self.on_hand if self.version else None,
            "on_order": self.on_order if self.version else None,
            "version": self.version,
            "updated_at": iso_time(self.updated_at),
            "updated_by": self.updated_by,
        }


def load_stock(connection: Connection) -> dict[str, Stock]:
    return {row.type: Stock(*row) for row in connection.execute(select(stock))}


def lock(connection: Connection, type_name: str) -> Stock:
    """Nobody else can change it until the transaction ends."""
    connection.execute(
        insert_for(connection.dialect, stock).values(Stock(type_name)).on_conflict_do_nothing()
    )
    return Stock(*connection.execute(select(stock).where(stock.c.type == type_name).with_for_update()).one())


def save(connection: Connection, changed: Stock, why: str, author: str | None, now: float) -> Stock:
    """``changed`` is what ``lock`` gave, with new counts."""
    saved = changed._replace(version=changed.version + 1, updated_at=now, updated_by=author)
    upsert_rows(connection, stock, [saved])
    text = f"Stock of {saved.type}: {why}; {saved.on_hand:,} on hand and {saved.on_order:,} on order."
    journal.write(connection, journal.Entry(now, author, "stock", text))
    return saved


def take_one(
    connection: Connection, type_name: str, used_at: float, job: str, author: str | None, now: float
) -> None:
    """With none on hand, one on order must have come. A count since ``used_at`` has the part gone already."""
    held = lock(connection, type_name)
    if (held.on_hand or held.on_order) and (held.counted_at or 0) <= used_at:
        left = (
            held._replace(on_hand=held.on_hand - 1)
            if held.on_hand
            else held._replace(on_order=held.on_order - 1)
        )
        save(connection, left, f"1 used for {job}", author, now)
