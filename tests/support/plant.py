"""A plant's systems on loopback: a Mosquitto broker, a mail server, and peers that run on Node.js."""

import email
import email.policy
import getpass
import json
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from aiosmtpd.controller import Controller
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import Process, free_port, wait_for
from tests.support.requirements import npm_packages, program

_PEERS = Path(__file__).parents[1] / "services" / "connections" / "peers"


class Mosquitto:
    """It keeps nothing over a restart. ``settings`` are further lines of its config."""

    def __init__(self, folder, settings):
        self.port, self.process, self._config = free_port(), None, Path(folder, "mosquitto.conf")
        self.url = f"mqtt://127.0.0.1:{self.port}"
        usual = f"user {getpass.getuser()}\nsys_interval 1\nallow_anonymous true\n"
        self._config.write_text(f"{usual}listener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self.process = Process([program("mosquitto"), "-c", self._config])
        wait_for(
            lambda: (
                self.process.poll() is not None
                or not socket.create_connection(("127.0.0.1", self.port)).close()
            )
        )
        assert self.process.poll() is None, self.process.output()

    def publish(self, messages, **options):
        """Pairs of a topic and a payload, which is sent as JSON unless it is bytes. QoS 1 unless told."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages_set(0)
        client.connect("127.0.0.1", self.port)
        for count, (topic, payload) in enumerate(messages, 1):
            body = payload if isinstance(payload, bytes) else json.dumps(payload)
            last = client.publish(topic, body, **{"qos": 1, **options})
            while count % 500 == 0 and not last.is_published():
                assert not client.loop(1)
        while not last.is_published():
            assert not client.loop(1)
        client.disconnect()


@contextmanager
def mosquitto(settings="max_queued_messages 0"):
    with tempfile.TemporaryDirectory(prefix="wearcast-mosquitto-") as folder:
        broker = Mosquitto(folder, settings)
        broker.start()
        try:
            yield broker
        finally:
            broker.process.end()


class Mailbox:
    """It refuses ``gone@…`` for good, and ``busy@…`` for now."""

    def __init__(self):
        self.port, self.mails = free_port(), []

    def url(self, *addresses):
        return f"mailto://127.0.0.1:{self.port}?from=wearcast@plant.test&to={','.join(addresses)}"

    def of(self, address):
        return [mail for to, mail in list(self.mails) if address in to]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if refusal := {"gone": "550 no such user", "busy": "451 try later"}.get(address.partition("@")[0]):
            return refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"


@contextmanager
def mail_server():
    mailbox = Mailbox()
    server = Controller(mailbox, "127.0.0.1", mailbox.port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()


class NodePeer(Process):
    """One of the scripts in tests/services/connections/peers. Its first values are dated ``start``, in ms."""

    def __init__(self, script, start, *arguments):
        environment = {"NODE_PATH": str(npm_packages()), "START": str(start)}
        super().__init__([program("node"), _PEERS / script, *arguments], environment, stdin=subprocess.PIPE)

    def wait_to_say(self, word, times=1):
        wait_for(lambda: self.poll() is not None or self.output().count(word) >= times, 180)
        assert self.poll() is None, self.output()

    def tell(self, content):
        done = self.output().count("done")
        self.stdin.write(json.dumps(content).encode() + b"\n")
        self.stdin.flush()
        self.wait_to_say("done", done + 1)
