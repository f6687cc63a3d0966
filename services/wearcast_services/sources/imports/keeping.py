"""The drafted config in the store: in force like any other, and as text that can be added to or edited."""

import time
import tomllib
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, select

from wearcast_services.config.fleet import FleetConfig
from wearcast_services.config.loading import convert
from wearcast_services.runtime.learning.registry import CONFIG, FLEET, install_config
from wearcast_services.store import schema, versions
from wearcast_services.store.database import Store

_DRAFT = "config draft"


class Standing(NamedTuple):
    """``drafted`` is the config's text, unless a config file has taken its place."""

    first_run: bool
    drafted: str | None


def standing(connection: Connection) -> Standing:
    """It is a first run while no asset has reported, unless the fleet has a config of the user's own."""
    in_force, text = (versions.latest_body(connection, FLEET, topic) for topic in (CONFIG, _DRAFT))
    drafted = None
    if text and in_force and _parsed(text.decode()) == msgspec.json.decode(in_force, type=FleetConfig):
        drafted = text.decode()
    empty = connection.scalar(select(schema.assets.c.asset).limit(1)) is None
    return Standing(empty and (in_force is None or drafted is not None), drafted)


def keep_config(store: Store, text: str) -> None:
    config = _parsed(text)
    with store.write() as connection:
        versions.publish(connection, FLEET, _DRAFT, text.encode(), origin="", note="", now=time.time())
    install_config(store, config)


def _parsed(text: str) -> FleetConfig:
    return convert(tomllib.loads(text), FleetConfig, "the drafted config")
