"""A session with an MQTT broker, in which a message is acknowledged only when the caller says so."""

import secrets
import ssl
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from wearcast import InputError
from wearcast_services.config.sources import BrokerBase
from wearcast_services.sources.base import Link, StoppedError
from wearcast_services.sources.protocols.mqtt_stream import KEEPALIVE_SECONDS, Message, Stream

WINDOW = 10_000
"""How many messages the broker may send ahead of our acknowledgements."""

_BATCH, _BATCH_BYTES = WINDOW // 2, 8 * 2**20
_ANSWER_SECONDS, _SESSION_SECONDS = 30.0, 7 * 86_400
_LULL_SECONDS, _GATHER_SECONDS = 0.01, 0.25
_OLD_BROKER = 0x84  # "unsupported protocol version"
_DROPPED = "$SYS/broker/publish/messages/dropped"


class Session:
    """``resumed`` says that the broker kept our subscriptions and queue. One thread does all the work."""

    def __init__(self, settings: BrokerBase, link: Link, client_id: str, durable: bool) -> None:
        self.resumed = False
        self._settings, self._link, self._id, self._durable = settings, link, client_id, durable
        self._messages: list[Message] = []
        self._answer: Any = None
        self._dropped = link.recall("dropped", tuple[float, int])

    def open(self, filters: Sequence[str]) -> None:
        for version in (MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311):
            if (verdict := self._connect(version)) != _OLD_BROKER:
                break
        if verdict.is_failure:
            raise ConnectionError(f"the broker refuses the connection: {verdict}")
        wanted = list(filters) + [_DROPPED] * (self._settings.watch_drops and self._durable)
        if self._durable:  # or the broker would go on queueing what an earlier config asked for
            if stale := [
                name for name in self._link.recall("filters", list[str]) or () if name not in wanted
            ]:
                self.client.unsubscribe(stale)
            self._link.remember({"filters": wanted})
        if version == MQTTProtocolVersion.MQTTv5:
            self.client.subscribe([(name, SubscribeOptions(qos=1)) for name in wanted])
        else:
            self.client.subscribe([(name, 1) for name in wanted])
        for name, code in zip(filters, self._await_answer(), strict=False):
            if code.is_failure:
                raise ConnectionError(f"the broker refuses the subscription to {name}: {code}")
        connection: Any = self.client.socket()
        self._stream = Stream(connection, version == MQTTProtocolVersion.MQTTv5)

    def receive(self) -> list[Message]:
        """What comes until a lull, or within a moment. It may be nothing."""
        messages, self._messages, size, started = self._messages, [], 0, time.monotonic()
        while len(messages) < _BATCH and size < _BATCH_BYTES and time.monotonic() - started < _GATHER_SECONDS:
            try:
                more = self._stream.read(_LULL_SECONDS if messages else _GATHER_SECONDS)
            except ConnectionError:
                if not messages:
                    raise
                break  # those of QoS 0 would never come again
            if more is None:
                break
            messages += more
            size += sum(len(message.payload) for message in more)
        return messages

    def acknowledge(self, messages: Sequence[Message]) -> None:
        self._stream.acknowledge(messages)

    def is_drop_count(self, topic: str, payload: bytes) -> bool:
        """Mosquitto tells no client that its queue was full, but it does count what it drops."""
        if topic != _DROPPED:
            return False
        if payload.isdigit() and len(payload) < 19:
            before, self._dropped = self._dropped, (time.time(), int(payload))
            if before is not None and int(payload) > before[1]:
                why = "the broker dropped messages from a full queue, perhaps ours; raise max_queued_messages"
                self._link.gap(before[0], why)
            self._link.remember({"dropped": self._dropped})
        return True

    def _connect(self, version: MQTTProtocolVersion) -> Any:
        settings, address, modern = (
            self._settings,
            urlsplit(self._settings.url),
            version == MQTTProtocolVersion.MQTTv5,
        )
        self.client = client = Client(
            CallbackAPIVersion.VERSION2,
            self._id,
            None if modern else not self._durable,
            protocol=version,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.on_connect, client.on_subscribe, client.on_message = (
            self._on_connect,
            self._on_subscribe,
            self._on_message,
        )
        if username := settings.username or unquote(address.username or ""):
            client.username_pw_set(username, self._link.secret(settings.password_env))
        if address.scheme == "mqtts":
            client.tls_set_context(_tls(settings))
        options: dict[str, Any] = {}
        if modern:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum, properties.SessionExpiryInterval = (
                WINDOW,
                _SESSION_SECONDS * self._durable,
            )
            options = {"clean_start": not self._durable, "properties": properties}
        port = address.port or (8883 if address.scheme == "mqtts" else 1883)
        try:
            client.connect(address.hostname or "", port, KEEPALIVE_SECONDS, **options)
        except OSError as error:
            raise ConnectionError(f"can't reach the broker at {address.hostname}:{port}: {error}") from None
        return self._await_answer()

    def _await_answer(self) -> Any:
        deadline = time.monotonic() + _ANSWER_SECONDS
        while self._answer is None:
            if self._link.stop.is_set():
                raise StoppedError
            if time.monotonic() > deadline:
                raise ConnectionError("the broker does not answer")
            try:
                self._turn(0.1)
            except ConnectionError:
                if self._answer is None:
                    raise
        answer, self._answer = self._answer, None
        return answer

    def _turn(self, seconds: float) -> None:
        if self.client.socket() is None or self.client.loop(seconds):
            raise ConnectionError("the connection to the broker is lost")

    def _on_connect(self, client: Any, _: Any, flags: Any, verdict: Any, properties: Any) -> None:
        self.resumed, self._answer = flags.session_present, verdict

    def _on_subscribe(self, client: Any, _: Any, number: int, codes: Any, properties: Any) -> None:
        self._answer = codes

    def _on_message(self, client: Any, _: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeError:
            topic = "(a topic that is not UTF-8)"
        flags = message.mid, message.qos, message.dup, message.retain
        self._messages.append(Message(topic, bytes(message.payload), *flags, time.monotonic()))


@contextmanager
def session(settings: BrokerBase, link: Link, filters: Sequence[str], *, durable: bool) -> Iterator[Session]:
    """A ``durable`` one outlives the connection, under an id that is this store's own."""
    client_id = f"wearcast{secrets.token_hex(7)}"
    if durable:
        client_id = settings.client_id or link.recall("client id", str) or client_id
        link.remember({"client id": client_id})
    opened = Session(settings, link, client_id, durable)
    try:
        opened.open(filters)
        yield opened
    finally:
        with suppress(AttributeError, OSError):
            opened.client.disconnect()
            if (socket := opened.client.socket()) is not None:
                socket.close()


def _tls(settings: BrokerBase) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"can't use ca_file, cert_file and key_file: {error.strerror}") from None
    return context
