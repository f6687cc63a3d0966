"""Who is calling, and what they may do. On loopback nobody needs a token until some are in use."""

import base64
import hashlib
import hmac
import ipaddress
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from wearcast import InputError

READ_VARIABLE, WRITE_VARIABLE = "WEARCAST_READ_TOKEN", "WEARCAST_WRITE_TOKEN"
Role = Literal["viewer", "planner", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""
_SHORTEST_TOKEN = 16


class Caller(NamedTuple):
    """A token that is ``named`` is one person's or program's own."""

    name: str | None
    role: Role
    named: bool = False

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


ANYONE, READER, WRITER = Caller(None, "admin"), Caller("read token", "viewer"), Caller("write token", "admin")


@dataclass
class Tokens:
    """The environment's two, and the store's ``named`` ones by digest. ``exposed``: others can reach us."""

    read: str = field(default="", repr=False)
    write: str = field(default="", repr=False)
    exposed: bool = False
    named: Mapping[str, Caller] = field(default_factory=dict, repr=False)

    @property
    def required(self) -> bool:
        return bool(self.write or self.exposed or self.named)

    def identify(self, authorization: str | None) -> Caller | None:
        """``authorization`` is the request's header: Bearer, or Token or Basic as InfluxDB's clients send."""
        if not self.required:
            return ANYONE
        scheme, _, given = (authorization or "").partition(" ")
        offered = given.strip().encode(errors="replace")
        if scheme.lower() == "basic":
            try:
                offered = base64.b64decode(offered).partition(b":")[2]
            except ValueError:
                return None
        if not offered or scheme.lower() not in ("bearer", "token", "basic"):
            return None
        for token, caller in ((self.write, WRITER), (self.read, READER)):
            if hmac.compare_digest(offered, token.encode()):
                return caller
        return self.named.get(digest_of(offered))

    def allows(self, authorization: str | None) -> bool:
        """To read."""
        return self.identify(authorization) is not None


def digest_of(token: bytes) -> str:
    """A token is 256 random bits, so unlike a password it needs no salt and no slow hash."""
    return hashlib.sha256(token).hexdigest()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def tokens_for(host: str, *, has_named: bool = False) -> Tokens:
    """The environment's tokens, for a server about to bind to ``host``. Named ones will do in their place."""
    read, write = (os.environ.get(name, "").strip() for name in (READ_VARIABLE, WRITE_VARIABLE))
    tokens = Tokens(read, write, exposed=not is_loopback(host))
    if not (read or write) and (has_named or not tokens.exposed):
        return tokens
    if min(len(read), len(write)) < _SHORTEST_TOKEN or read == write:
        why = f"{host or 'every address'} is reachable by others" if tokens.exposed else "tokens are in use"
        raise InputError(
            f"{why}, so set {READ_VARIABLE} and {WRITE_VARIABLE} to two different secrets of "
            f"{_SHORTEST_TOKEN} characters or more"
        )
    return tokens
