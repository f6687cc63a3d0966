"""Named tokens. Only a digest of each is kept, so a copy of the store lets nobody in."""

import secrets

from sqlalchemy import Connection, select

from wearcast import InputError
from wearcast_services.access import Caller, Role, digest_of
from wearcast_services.engine.report import Json, iso_time
from wearcast_services.store.bulk import insert_for
from wearcast_services.store.schema import tokens
from wearcast_services.store.work import journal


def create_token(connection: Connection, name: str, role: Role, author: str, now: float) -> str:
    """Returns the token, which can't be had again."""
    token = f"wc_{secrets.token_urlsafe(32)}"
    statement = insert_for(connection.dialect, tokens).values((name, role, digest_of(token.encode()), now))
    if connection.scalar(statement.on_conflict_do_nothing().returning(tokens.c.name)) is None:
        raise InputError(f"{name!r} has a token already; revoke it first to make a new one")
    journal.write(connection, journal.Entry(now, author, "token", f"Made a token for {name}, as {role}."))
    return token


def revoke_token(connection: Connection, name: str, author: str, now: float) -> None:
    if not connection.execute(tokens.delete().where(tokens.c.name == name)).rowcount:
        raise InputError(f"no token is named {name!r}; `wearcast token list` shows them")
    journal.write(connection, journal.Entry(now, author, "token", f"Revoked the token of {name}."))


def list_tokens(connection: Connection) -> list[Json]:
    rows = connection.execute(select(tokens).order_by(tokens.c.name))
    return [{"name": row.name, "role": row.role, "created_at": iso_time(row.created_at)} for row in rows]


def load_callers(connection: Connection) -> dict[str, Caller]:
    """By digest."""
    return {row.digest: Caller(row.name, row.role, named=True) for row in connection.execute(select(tokens))}
