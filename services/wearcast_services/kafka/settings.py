"""Where Kafka is, what its topics are called, and how to log in. Secrets come from the environment only."""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from wearcast import InputError

_VARIABLE = "WEARCAST_KAFKA_"
_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"[\w.-]{1,200}", re.ASCII)
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_SSL", "SASL_PLAINTEXT")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@dataclass(frozen=True)
class Security:
    protocol: str = "PLAINTEXT"
    tls: ssl.SSLContext | None = None
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class KafkaSettings:
    servers: tuple[str, ...]
    prefix: str
    readings: str
    maintenance: str
    security: Security

    @property
    def address(self) -> str:
        return ",".join(self.servers)

    @property
    def inputs(self) -> tuple[str, str]:
        """Maintenance comes first: readings are cheaper to fold once their life's start is known."""
        return self.maintenance, self.readings

    @property
    def group(self) -> str:
        return f"{self.prefix}.workers"

    def output(self, channel: str) -> str:
        return f"{self.prefix}.{channel}"

    def client_options(self) -> dict[str, Any]:
        """kafka-python and aiokafka name these alike."""
        return {
            "bootstrap_servers": list(self.servers),
            "client_id": "wearcast",
            "security_protocol": self.security.protocol,
            "ssl_context": self.security.tls,
            "sasl_mechanism": self.security.mechanism,
            "sasl_plain_username": self.security.username,
            "sasl_plain_password": self.security.password,
        }


def kafka_settings(address: str, environment: Mapping[str, str] = os.environ) -> KafkaSettings:
    """``address`` is ``HOST:PORT``, or several with commas between, with or without ``kafka://``."""
    given = {k.removeprefix(_VARIABLE): v for k, v in environment.items() if k.startswith(_VARIABLE) and v}
    for name in ("PREFIX", "READINGS_TOPIC", "MAINTENANCE_TOPIC"):
        if name in given and not _TOPIC.fullmatch(given[name]):
            raise InputError(f"{_VARIABLE}{name} may hold letters, digits, '.', '_' and '-', 200 at most")
    prefix = given.get("PREFIX", "wearcast")
    readings = given.get("READINGS_TOPIC", f"{prefix}.readings")
    maintenance = given.get("MAINTENANCE_TOPIC", f"{prefix}.maintenance")
    if readings == maintenance:
        raise InputError(f"the readings and maintenance topics must differ; both are {readings}")
    return KafkaSettings(_servers(address), prefix, readings, maintenance, _security(given))


def _servers(address: str) -> tuple[str, ...]:
    if "@" in address:  # not echoed: it may hold a password
        raise InputError(f"Kafka's address takes no login; set {_VARIABLE}USERNAME and {_VARIABLE}PASSWORD")
    servers = []
    for server in address.split(","):
        match = _SERVER.fullmatch(server.strip().removeprefix("kafka://").rstrip("/"))
        if not match or not 0 < int(match[2] or 9092) < 2**16:
            raise InputError(f"Kafka's address is HOST:PORT, or several with commas between, not {address!r}")
        servers.append(f"{match[1]}:{match[2] or 9092}")
    return tuple(servers)


def _security(given: Mapping[str, str]) -> Security:
    has_login = "USERNAME" in given or "PASSWORD" in given
    has_files = any(name in given for name in ("CA_FILE", "CERT_FILE", "KEY_FILE"))
    # A password goes over TLS unless the user says otherwise.
    protocol = _choice(given, "PROTOCOL", _PROTOCOLS, "SASL_SSL" if has_login else "SSL" if has_files else "")
    if protocol.startswith("SASL") and not ("USERNAME" in given and "PASSWORD" in given):
        raise InputError(f"to log in to Kafka, set both {_VARIABLE}USERNAME and {_VARIABLE}PASSWORD")
    if (has_login and not protocol.startswith("SASL")) or (has_files and not protocol.endswith("SSL")):
        raise InputError(
            f"{_VARIABLE}PROTOCOL is {protocol}, which would ignore the login or certificates set"
        )
    tls = _tls(given) if protocol.endswith("SSL") else None
    mechanism = _choice(given, "SASL_MECHANISM", _MECHANISMS)
    return Security(protocol, tls, mechanism, given.get("USERNAME"), given.get("PASSWORD"))


def _choice(given: Mapping[str, str], name: str, choices: tuple[str, ...], default: str = "") -> str:
    value = given.get(name, default or choices[0]).upper()
    if value not in choices:
        raise InputError(f"{_VARIABLE}{name} must be one of {', '.join(choices)}")
    return value


def _tls(given: Mapping[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=given.get("CA_FILE"))
    except OSError as error:
        raise InputError(f"can't use {_VARIABLE}CA_FILE, {given['CA_FILE']}: {error.strerror}") from None
    if "CERT_FILE" in given or "KEY_FILE" in given:
        try:
            # With no password at all, OpenSSL would stop to ask for one on the terminal.
            password = given.get("KEY_PASSWORD", "")
            context.load_cert_chain(given.get("CERT_FILE", ""), given.get("KEY_FILE"), password)
        except OSError as error:
            raise InputError(
                f"can't use {_VARIABLE}CERT_FILE with its KEY_FILE and KEY_PASSWORD: {error.strerror}"
            ) from None
    return context
