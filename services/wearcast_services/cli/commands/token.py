"""``wearcast token``."""

import time
from contextlib import closing

import click

from wearcast import InputError
from wearcast.io import limits
from wearcast_services.access import READER, ROLES, WRITER, Role
from wearcast_services.cli.options.store import local_author, store_option
from wearcast_services.cli.render.output import json_option, note, print_json, print_table
from wearcast_services.runtime.work.jobs import BY_ORDER
from wearcast_services.store.database import Store
from wearcast_services.store.tokens import create_token, list_tokens, revoke_token


@click.group()
def command() -> None:
    """Give each person or program a token of its own, so that every change carries a name.

    A running service takes up a new token at once, and drops a revoked one within a second or two.
    """


@command.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(ROLES),
    required=True,
    help="A viewer reads, a planner also records and plans, and an admin also corrects and deletes.",
)
@store_option
def create(name: str, role: Role, store: str) -> None:
    """Make a token for NAME and print it. Only its digest is kept, so it can't be shown again."""
    if not (name := name.strip()) or not name.isprintable() or len(name) > limits.NAME_LENGTH:
        raise InputError(f"a name has 1 to {limits.NAME_LENGTH} characters, and no control character")
    if name in (READER.name, WRITER.name, BY_ORDER):
        raise InputError(f"{name!r} stands for something else in the journal; choose another name")
    with closing(Store(store)) as database, database.write() as connection:
        is_first = not list_tokens(connection)
        token = create_token(connection, name, role, local_author(), time.time())
    click.echo(token)
    note(f"That is the token of {name}, as {role}, in {database.name}. It can't be shown again.")
    if is_first:
        note(
            "From now on every caller needs a token, also on this machine, and so do programs that send data."
        )


@command.command("list")
@store_option
@json_option
def list_(store: str, as_json: bool) -> None:
    """Show who has a token."""
    with closing(Store(store, create=False)) as database, database.read() as connection:
        tokens = list_tokens(connection)
    if as_json:
        print_json(tokens)
    elif tokens:
        print_table(["name", "role", "made"], [list(token.values()) for token in tokens])
    else:
        note("There are no named tokens; `wearcast token create` makes one.")


@command.command()
@click.argument("name")
@store_option
def revoke(name: str, store: str) -> None:
    """Take away the token of NAME. Their past changes keep their name."""
    with closing(Store(store, create=False)) as database, database.write() as connection:
        revoke_token(connection, name, local_author(), time.time())
        was_last = not list_tokens(connection)
    note(f"Revoked the token of {name}.")
    if was_last:
        note("That was the last. A service on loopback with no tokens in its environment now asks for none.")
