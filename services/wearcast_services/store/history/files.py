"""The files that were sent, so that one can be undone. A file's *origin* marks each of its events."""

from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, func, select

from wearcast_services.engine.report import Json, iso_time
from wearcast_services.events.batch import file_id
from wearcast_services.store.bulk import insert_for
from wearcast_services.store.fleet.queries import count
from wearcast_services.store.schema import file_assets, files


def note_file(
    connection: Connection, origin: int, name: str, accepted: int, assets: Iterable[str], now: float
) -> None:
    """Add a batch's events to its file's count."""
    statement = insert_for(connection.dialect, files).values(
        origin=origin, name=name, received_at=now, events=accepted
    )
    more = {"events": files.c.events + accepted, "received_at": now}
    connection.execute(statement.on_conflict_do_update(index_elements=[files.c.origin], set_=more))
    if rows := [{"origin": origin, "asset": asset} for asset in sorted(assets)]:
        connection.execute(insert_for(connection.dialect, file_assets).on_conflict_do_nothing(), rows)


def list_files(connection: Connection, limit: int, offset: int) -> tuple[list[Json], int]:
    """A page, newest first, and the total."""
    assets = select(func.count()).where(file_assets.c.origin == files.c.origin).scalar_subquery()
    query = select(files, assets).order_by(files.c.received_at.desc(), files.c.origin)
    return [
        {
            "id": file_id(origin),
            "name": name,
            "received_at": iso_time(at),
            "events": events,
            "assets": touched,
        }
        for origin, name, at, events, touched in connection.execute(query.limit(limit).offset(offset))
    ], count(connection, select(files.c.origin))


def assets_of(connection: Connection, origin: int) -> Sequence[str]:
    return connection.scalars(select(file_assets.c.asset).where(file_assets.c.origin == origin)).all()


def forget_file(connection: Connection, origin: int) -> None:
    for table in files, file_assets:
        connection.execute(table.delete().where(table.c.origin == origin))
