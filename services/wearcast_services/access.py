"""Who may read and write. On loopback nobody needs a token; any wider address needs both."""

import base64
import hmac
import ipaddress
import os
from dataclasses import dataclass, field

from wearcast import InputError

READ_VARIABLE, WRITE_VARIABLE = "WEARCAST_READ_TOKEN", "WEARCAST_WRITE_TOKEN"
_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Tokens:
    """The write token reads too."""

    read: str = field(default="", repr=False)
    write: str = field(default="", repr=False)

    @property
    def required(self) -> bool:
        return bool(self.write)

    def allows(self, authorization: str | None, write: bool = False) -> bool:
        """``authorization`` is the request's header: Bearer, or Token or Basic as InfluxDB's clients send."""
        if not self.required:
            return True
        scheme, _, given = (authorization or "").partition(" ")
        offered = given.strip().encode(errors="replace")
        if scheme.lower() == "basic":
            try:
                offered = base64.b64decode(offered).partition(b":")[2]
            except ValueError:
                return False
        accepted = (self.write,) if write else (self.write, self.read)
        return scheme.lower() in ("bearer", "token", "basic") and any(
            hmac.compare_digest(offered, t.encode()) for t in accepted
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def tokens_for(host: str) -> Tokens:
    """The environment's tokens, for a server about to bind to ``host``."""
    tokens = Tokens(os.environ.get(READ_VARIABLE, "").strip(), os.environ.get(WRITE_VARIABLE, "").strip())
    if not (tokens.read or tokens.write) and is_loopback(host):
        return tokens
    if min(len(tokens.read), len(tokens.write)) < _SHORTEST_TOKEN or tokens.read == tokens.write:
        why = (
            "tokens are in use" if is_loopback(host) else f"{host or 'every address'} is reachable by others"
        )
        raise InputError(
            f"{why}, so set {READ_VARIABLE} and {WRITE_VARIABLE} to two different secrets of "
            f"{_SHORTEST_TOKEN} characters or more"
        )
    return tokens
