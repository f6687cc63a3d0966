"""Sending a notice through Apprise: e-mail, Teams, Slack, PagerDuty and the rest."""

import logging
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from wearcast import InputError
from wearcast_services.config.delivery import Recipient
from wearcast_services.runtime.notify.channels import Failure, http_failure
from wearcast_services.runtime.notify.wording import Notice, one_line, without_mentions

_TYPES = {"critical": "failure", "warning": "warning", "info": "info", "closed": "success"}
_TIMEOUT_SECONDS = 60
_LOGIN_CODES = ("530", "534", "535", "538")
_HTTP_STATUS = re.compile(r"\berror=(\d{3})\b")
_SMTP_CODE = re.compile(r"Socket Exception: (?:\{.*?: )?\(([45]\d\d),")

logging.getLogger("apprise").propagate = False  # it logs URLs and payloads
logging.getLogger("apprise").addHandler(logging.NullHandler())
logging.getLogger("apprise").setLevel(logging.DEBUG)  # at which alone it tells a mail server's answer


def senders(recipient: Recipient) -> dict[str, Callable[[Notice], Failure | None]]:
    """One for each e-mail address, since one that is refused would fail them all; or else the service's."""
    if not (url := os.environ.get(recipient.url_env, "").strip()):
        raise InputError(f"the environment variable {recipient.url_env} is not set")
    if (service := _service(url)) is None:
        raise InputError(f"{recipient.url_env} does not hold a URL that Apprise knows")
    if not _is_mail(service):
        return {type(service).__name__.removeprefix("Notify").lower(): partial(_send, url, None)}
    addresses = [*(address for _, address in service.targets), *sorted({*service.cc, *service.bcc})]
    if not addresses:
        raise InputError(f"the URL in {recipient.url_env} names no valid address to send to")
    return {address: partial(_send, url, address) for address in addresses}


def _service(url: str) -> Any:
    import apprise  # slow to load

    return apprise.Apprise.instantiate(
        url,
        asset=apprise.AppriseAsset(
            app_id="Wearcast", app_desc="Wearcast", image_url_mask="", image_url_logo=""
        ),
    )


def _is_mail(service: Any) -> bool:
    return type(service).__name__ == "NotifyEmail"


def _send(url: str, address: str | None, notice: Notice) -> Failure | None:
    import apprise

    service = _service(url)
    if address is not None:
        service.targets, service.cc, service.bcc = [(False, address)], set(), set()
    if type(service).__name__ == "NotifyPagerDuty":  # a closing resolves the incident, and pages nobody
        service.dedup, service.action = notice.key, "map"
    title, body, kind = _fitted(notice, service)
    sender = apprise.Apprise()
    sender.add(service)
    result = sender.notify(
        body, title, _TYPES[notice.tone], body_format=kind, timeout=_TIMEOUT_SECONDS, log_level=logging.DEBUG
    )
    return None if result else _failure("\n".join(entry.message for entry in result.logs()))


def _fitted(notice: Notice, service: Any) -> tuple[str, str, str]:
    """The title, the body and its format, within the service's limit on length."""
    from apprise.conversion import convert_between

    mail, markdown = _is_mail(service), service.resolve_format("text") == "markdown"
    title = one_line(f"{notice.title} - {notice.subject}")[:200] if mail else notice.title
    lines = [(one_line if mail else without_mentions)(line)[:600] for line in notice.lines]
    if markdown:
        lines = [convert_between("text", "markdown", line) for line in lines]  # type: ignore[no-untyped-call]
    link, between = (f"[Open in Wearcast]({notice.link})", "\n\n") if markdown else (notice.link, "\n")
    room, shown = service.body_maxlen - len(link) - len(title) - 40, list[str]()
    for line in lines:
        if len(line) > room and shown:
            break
        shown.append(line[: max(room, 40)])
        room -= len(line) + len(between)
    if more := len(lines) - len(shown) + notice.unlisted:
        shown.append(f"And {more} more")
    return title, between.join([*shown, link]), "markdown" if markdown else "text"


def _failure(log: str) -> Failure:
    """Apprise tells why only in its log. Nothing but a code is taken from there."""
    if code := _SMTP_CODE.search(log):
        return Failure(
            f"the mail server answered {code[1]}", code[1] >= "500" and code[1] not in _LOGIN_CODES
        )
    if status := _HTTP_STATUS.search(log):
        return http_failure(int(status[1]))
    return Failure("can't be reached, or refuses the login")
