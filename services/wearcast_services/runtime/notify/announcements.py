"""Recording case changes, with the messages that tell of them, in one transaction."""

import logging
from collections.abc import Sequence

import msgspec
from sqlalchemy import Connection

from wearcast_services.config.alerts import SEVERITIES
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import CaseChange
from wearcast_services.engine.report import iso_time
from wearcast_services.runtime.notify.channels import recipient_channels
from wearcast_services.store import outbox
from wearcast_services.store.cases import apply_changes

_log = logging.getLogger(__name__)


def webhook_channel(name: str) -> str:
    return f"webhook:{name}"


def announce(
    connection: Connection,
    changes: Sequence[CaseChange],
    config: FleetConfig,
    now: float,
    shard: int,
    publish: bool,
) -> None:
    tell(connection, apply_changes(connection, changes, now), config, now, shard, publish)


def tell(
    connection: Connection,
    changes: Sequence[CaseChange],
    config: FleetConfig,
    now: float,
    shard: int,
    publish: bool,
    occasion: str = "",
) -> None:
    """Receivers hear when a case opens, escalates and closes, and not as its figures drift.

    ``occasion`` goes into the id of a message about a change that can come more than once.
    """
    messages = []
    for change, asset, case, evidence, reason in changes:
        _log.debug("%s case %s (%s) of %s", change, case.id, case.rule, asset or case.type)
        channels = [
            webhook_channel(name)
            for name, webhook in config.alerts.webhooks.items()
            if SEVERITIES.index(case.severity) <= SEVERITIES.index(webhook.severity)
        ] + [outbox.ALERTS] * publish
        channels += recipient_channels(config.alerts, case.severity)
        if change == "updated" or not channels:
            continue
        identity = f"{case.id}-{change}" + f"-{case.severity}" * (change == "escalated") + occasion
        subject = " ".join(filter(None, (asset, case.component))) or case.type
        content = {
            "id": identity,
            "case": case.id,
            "change": change,
            "time": iso_time(now),
            "fleet": config.name,
            "asset": asset,
            "component": case.component,
            "type": case.type,
            "rule": case.rule,
            "severity": case.severity,
            "summary": case.summary,
            "evidence": evidence,
            "reason": reason,
            "text": f"{subject}: {case.summary}"
            if reason is None
            else f"{subject}: {case.rule} closed ({reason}).",
        }
        body = msgspec.json.encode(content)
        messages += [
            outbox.Message(channel, identity, asset or case.type or "", body) for channel in channels
        ]
    outbox.enqueue(connection, shard, messages)
