"""OPC UA. It browses, subscribes and reads history, and has no code that writes or calls a method."""

import asyncio
import logging
import math
import re
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from wearcast import InputError
from wearcast.io.tables.tags import Place
from wearcast_services.config.sources import OpcUaSettings, each
from wearcast_services.events.samples import time_of
from wearcast_services.sources.base import Link, Sighting
from wearcast_services.sources.mapping.values import key_of
from wearcast_services.store.sources import REPORT_SECONDS

_ANSWER_SECONDS, _SILENCE_SECONDS, _PUBLISH_SECONDS = 10, 20.0, 0.25
_QUEUE, _PAGE, _MOST_WAITING, _MOST_NODES = 1000, 1000, 50_000, 200_000
_OVERFLOW = 0x480  # in a status code: the server's queue for this variable lost values
_NODE_ID = re.compile(r"(ns=\d+;)?[isgb]=.+")

logging.getLogger("asyncua").propagate = False  # it logs each lost connection with several tracebacks
logging.getLogger("asyncua").addHandler(logging.NullHandler())


class _Variable(NamedTuple):
    node: Any
    tag: str
    default: Place | None


class _Inbox:
    """The subscription's handler. When it is full it takes no more, and the history has to make that good."""

    def __init__(self) -> None:
        self.changes: list[tuple[Any, Any]] = []
        self.trouble = ""

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        if len(self.changes) >= _MOST_WAITING:
            self.trouble = "values came faster than they could be stored"
        if not self.trouble:
            self.changes.append((node.nodeid, data.monitored_item.Value))

    def status_change_notification(self, status: Any) -> None:
        self.trouble = f"the subscription has ended: {status.Status.name}"


class OpcUaSource:
    def __init__(self, settings: OpcUaSettings) -> None:
        self._settings = settings
        self._marks: dict[str, int] = {}  # by tag: the source time up to which it has been read

    def run(self, link: Link) -> None:
        asyncio.run(self._run(link))

    def discover(self, link: Link, seconds: float) -> Iterator[Sighting]:
        async def browse() -> list[_Variable]:
            async with self._connection(link) as client:
                return await self._variables(client, link, time.monotonic() + seconds)

        return (Sighting(variable.tag) for variable in asyncio.run(browse()))

    async def _run(self, link: Link) -> None:
        self._marks, inbox = link.recall("marks", dict[str, int]) or {}, _Inbox()
        async with self._connection(link) as client:
            variables = [
                v for v in await self._variables(client, link) if link.mapper.place(v.tag, v.default)
            ]
            subscription, by_id = await self._subscribe(client, link, variables, inbox)
            away_since, saved_at = link.connected() or time.time(), 0.0
            # The subscription is running by now, so the history and it leave nothing out between them.
            for variable in by_id.values():
                await self._catch_up(link, variable, away_since)
            while not link.stop.is_set():
                await asyncio.sleep(_PUBLISH_SECONDS / 2)
                changes, inbox.changes = inbox.changes, []
                for node, value in changes:
                    if value.StatusCode.value & _OVERFLOW == _OVERFLOW:
                        await self._catch_up(link, by_id[node], time.time() - _PUBLISH_SECONDS)
                    self._add(link, by_id[node], value)
                await asyncio.to_thread(link.commit, len(changes))
                if changes and time.monotonic() - saved_at > REPORT_SECONDS:
                    await asyncio.to_thread(link.remember, {"marks": self._marks})
                    saved_at = time.monotonic()
                try:
                    await client.check_connection()
                    if inbox.trouble and not inbox.changes:
                        raise ConnectionError(inbox.trouble)
                    if time.monotonic() - (subscription.last_publish_at or math.inf) > _SILENCE_SECONDS:
                        raise ConnectionError("the server has stopped publishing")
                except Exception:
                    link.remember({"marks": self._marks})
                    raise
            link.remember({"marks": self._marks})

    async def _subscribe(
        self, client: Any, link: Link, variables: list[_Variable], inbox: _Inbox
    ) -> tuple[Any, dict[Any, _Variable]]:
        parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * _PUBLISH_SECONDS,
            RequestedLifetimeCount=240,
            RequestedMaxKeepAliveCount=8,
            MaxNotificationsPerPublish=10_000,
            PublishingEnabled=True,
        )
        subscription, by_id = await client.create_subscription(parameters, inbox), {}
        for start in range(0, len(variables), _PAGE):
            page = variables[start : start + _PAGE]
            answers = await subscription.subscribe_data_change(
                [variable.node for variable in page],
                queuesize=_QUEUE,  # by default the server keeps only the last change between two answers
                sampling_interval=1000 * self._settings.sampling_seconds,
            )
            for variable, answer in zip(page, answers, strict=True):
                if isinstance(answer, ua.StatusCode):
                    link.mapper.unmapped[f"{variable.tag} ({answer.name})"] += 1
                else:
                    by_id[variable.node.nodeid] = variable
        if not by_id:
            link.commit(0)
            raise InputError("no variable of the server maps to a sensor; try `wearcast connect --discover`")
        return subscription, by_id

    async def _catch_up(self, link: Link, variable: _Variable, away_since: float) -> None:
        """Read its history from the last value that we have. If that isn't there, others may be lost."""
        if (mark := self._marks.get(variable.tag)) is None or link.stop.is_set():
            return
        latest = await variable.node.read_data_value(raise_on_bad_status=False)
        if _key(latest) <= mark:
            return
        details = ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=time_of(mark),
            EndTime=time_of(_key(latest) + 1000),
            NumValuesPerNode=_PAGE,
            ReturnBounds=False,
        )
        point, whole = None, False
        with suppress(ua.UaStatusCodeError):
            while True:
                answer = await variable.node.history_read(details, point)
                answer.StatusCode.check()
                values = getattr(answer.HistoryData, "DataValues", None) or []
                whole |= any(_key(value) <= mark for value in values)
                for value in values:
                    if _key(value) > mark:
                        self._add(link, variable, value)
                await asyncio.to_thread(link.commit, 0)
                if not (point := answer.ContinuationPoint) or not values:
                    break
        if not whole or point:
            link.gap(away_since, "the server's history does not cover the time in which values were missed")

    def _add(self, link: Link, variable: _Variable, value: Any) -> None:
        number = value.Value.Value if value.Value is not None else None
        if number is None or not value.StatusCode.is_good():  # a bad status still carries a number
            number = math.nan
        elif not isinstance(number, int | float):
            link.mapper.unmapped[f"{variable.tag} (not a number)"] += 1
            return
        key = _key(value)
        link.mapper.add_tag(
            variable.tag, float(number) if math.isfinite(number) else math.nan, key, "", variable.default
        )
        if key < time.time_ns() // 1000 + 86_400 * 10**6:  # or one wild time would hide every later gap
            self._marks[variable.tag] = max(key, self._marks.get(variable.tag, key))

    async def _variables(self, client: Any, link: Link, deadline: float = math.inf) -> list[_Variable]:
        settings = self._settings
        listed = [tag for tag in settings.tags if _NODE_ID.fullmatch(tag)]
        found = [_Variable(client.get_node(tag), tag, None) for tag in listed]
        only_listed = listed and len(listed) == len(settings.tags) and not settings.patterns
        roots = each(settings.browse) if settings.browse is not None else () if only_listed else ("",)
        seen, waiting = {variable.node.nodeid for variable in found}, [(client.nodes.objects, list[str]())]
        for parent, path in waiting if roots else ():
            if link.stop.is_set() or time.monotonic() > deadline:
                break
            if len(seen) > _MOST_NODES:
                raise InputError(f"the server has over {_MOST_NODES:,} nodes; narrow them down with `browse`")
            for child in await parent.get_children_descriptions():
                names = [*path, child.BrowseName.Name or ""]
                tag, node = "/".join(names), client.get_node(child.NodeId)
                inside = any(not root or f"{tag}/".startswith(f"{root}/") for root in roots)
                standard = child.NodeId.NamespaceIndex == 0 or child.BrowseName.NamespaceIndex == 0
                if (
                    standard
                    or node.nodeid in seen
                    or not (inside or any(r.startswith(f"{tag}/") for r in roots))
                ):
                    continue
                seen.add(node.nodeid)
                if child.NodeClass == ua.NodeClass.Object:
                    waiting.append((node, names))
                elif child.NodeClass == ua.NodeClass.Variable and inside:
                    found.append(_Variable(node, tag, Place(path[-1] if path else "", names[-1])))
        return found

    @asynccontextmanager
    async def _connection(self, link: Link) -> AsyncIterator[Any]:
        settings = self._settings
        client = Client(settings.url, timeout=_ANSWER_SECONDS, watchdog_intervall=5.0)
        client.name, client.session_timeout = "Wearcast", 60_000
        if settings.username:
            client.set_user(settings.username)
            client.set_password(link.secret(settings.password_env) or "")
        await _secure(client, settings)
        try:
            try:
                await client.connect()
            except (ua.UaError, OSError) as error:
                pinned = "; check that server_cert_file is the server's, and that it trusts cert_file"
                hint = pinned * bool(settings.cert_file and not isinstance(error, ConnectionRefusedError))
                raise ConnectionError(
                    f"can't connect to {settings.url}: {error or 'no answer'}{hint}"
                ) from None
            try:
                yield client
            finally:
                with suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), 2)
        except (ua.UaError, TimeoutError) as error:
            raise ConnectionError(f"the server has failed: {str(error) or 'no answer'}") from None


async def _secure(client: Any, settings: OpcUaSettings) -> None:
    if not (settings.server_cert_file and settings.cert_file and settings.key_file):
        return
    try:
        own = await uacrypto.load_certificate(settings.cert_file)
        names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        policy = getattr(security_policies, f"SecurityPolicy{settings.policy}")
        files = settings.cert_file, settings.key_file
        await client.set_security(policy, *map(Path, files), server_certificate=settings.server_cert_file)
    except (x509.ExtensionNotFound, IndexError):
        raise InputError("cert_file must have a URI among its alternative names") from None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"can't use the certificates and the key: {error}") from None


def _key(value: Any) -> int:
    return key_of(value.SourceTimestamp or value.ServerTimestamp or datetime.now(UTC))
