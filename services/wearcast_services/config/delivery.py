"""Who is told of cases: programs through webhooks, and people through Apprise."""

from datetime import time
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from wearcast._settings import NonNegative, Section
from wearcast.io.settings import find_zone
from wearcast_services.config.sources import Texts, Variable

Severity: TypeAlias = Literal["critical", "warning", "info"]


class Webhook(Section, frozen=True):
    """Gets the cases of ``severity`` or worse. ``token_env`` names a variable that holds a bearer token.

    ``url_env`` names one that holds the URL, if that is a secret. ``format`` is told from the URL's host.
    """

    url: str = ""
    severity: Severity = "warning"
    token_env: str | None = None
    url_env: Variable | None = None
    format: Literal["json", "teams", "google-chat"] | None = None

    def __post_init__(self) -> None:
        if self.url and self.url_env:
            raise ValueError("give either url or url_env")
        if not self.url_env and not self.url.startswith(("http://", "https://")):
            raise ValueError("url must start with http:// or https://")


class Recipient(Section, frozen=True):
    """Gets the cases of ``severity`` or worse, of assets that have all the ``attributes``.

    ``url_env`` names a variable that holds an Apprise URL. More than ``flood`` changes within
    ``flood_seconds`` are folded into one message. ``digest`` is a time of day in ``timezone``.
    """

    url_env: Variable
    severity: Severity = "warning"
    attributes: dict[str, Texts | int | bool] = {}
    changes: bool = True
    closings: bool = True
    flood: Annotated[int, Meta(ge=1)] = 5
    flood_seconds: NonNegative = 30.0
    digest: Annotated[str, Meta(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")] | None = None
    timezone: str = "UTC"

    def __post_init__(self) -> None:
        find_zone(self.timezone)
        if not (self.changes or self.digest):
            raise ValueError("with changes = false, it needs a digest")

    @property
    def digest_time(self) -> time | None:
        return time.fromisoformat(self.digest) if self.digest else None
