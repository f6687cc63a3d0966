"""Notifications, against aiosmtpd and stand-ins for the chat services."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import requests

from tests.support.fleets import event, write_config
from tests.support.plant import mail_server
from tests.support.processes import cli, wait_for
from wearcast_services.runtime.notify import courier, dispatch, routing
from wearcast_services.runtime.notify.webhooks import format_for
from wearcast_services.store import outbox

VALVES = "[component_types.valve]\nreliability_target = 0.9\n"
HOSTILE = "<!channel> <at>all</at> [x](http://e.test) @here\u2028Bcc: x@e.test"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(courier, "_LULL_SECONDS", 0)
    monkeypatch.setattr(dispatch, "_GRACE_SECONDS", 0)


@pytest.fixture
def mailbox():
    with mail_server() as server:
        yield server


def failing(*assets):
    return [event("trial", 1, "valve", asset, trials=10, failures=9) for asset in assets]


def dispatch_until(service, condition, job=None):
    job = job or dispatch.Dispatcher("http://board.test")

    def turn():
        job(service.store, service.registry.refresh())
        with service.store.read() as connection:
            return condition(
                outbox.backlog(connection), outbox.refused_counts(connection), outbox.problems(connection)
            )

    wait_for(turn, 90, 0.02)
    return job


def emptied(waiting, refused, problems):
    return not waiting


@contextmanager
def receiver():
    """A path that is a number is the status to answer with, and /slow waits until the test ends."""
    calls, ended = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append((self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            ended.wait(60 * (self.path == "/slow"))
            self.send_response(int(self.path[1:]) if self.path[1:].isdigit() else 200)
            self.end_headers()
            self.wfile.write(b"ok")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}", calls
        finally:
            ended.set()
            server.shutdown()


def test_each_address_has_its_own_queue_and_hears_only_of_its_own_assets(rig, mailbox, monkeypatch):
    monkeypatch.setenv("NORTH", mailbox.url("north@plant.test", "gone@plant.test", "busy@plant.test"))
    monkeypatch.setenv("BOSS", mailbox.url("boss@plant.test"))
    people = "[alerts.notify.north]\nurl_env = 'NORTH'\nattributes = { site = ['North'] }\n"
    people += "[alerts.notify.boss]\nurl_env = 'BOSS'\nseverity = 'critical'\n"
    people += "[alerts.notify.unset]\nurl_env = 'UNSET'\n"
    service = rig(VALVES + people)
    service.send(event("describe", asset=HOSTILE, attributes={"site": "North"}), *failing(HOSTILE, "other"))
    expected = (
        {"notify:north/busy@plant.test": 1, "notify:unset": 2},
        {"notify:north/gone@plant.test": 1},
        {
            "notify:north/busy@plant.test": "the mail server answered 451",
            "notify:unset": "the environment variable UNSET is not set",
        },
    )
    dispatch_until(service, lambda *state: state == expected)
    ((to, mail),) = mailbox.mails
    (case,) = [case for case in service.cases() if case["asset"] == HOSTILE]
    assert (to, mail["Bcc"], mail.get_content_type()) == (["north@plant.test"], None, "text/plain")
    assert mail["Subject"] == f"Warning: reliability - {' '.join(HOSTILE.split())} valve"
    assert f"http://board.test/alerts?show=All&case={case['id']}" in mail.get_content()


def test_a_flood_is_one_message_and_a_digest_comes_once_a_day(rig, mailbox, monkeypatch):
    monkeypatch.setenv("MAIL", mailbox.url("a@plant.test"))
    service = rig(VALVES + "[alerts.notify.all]\nurl_env = 'MAIL'\ndigest = '07:00'\ntimezone = 'Asia/Tokyo'")
    service.send(*failing(*(f"pump-{n}" for n in range(40))))
    dispatch_until(service, emptied)
    (flood,) = mailbox.of("a@plant.test")
    assert flood["Subject"].startswith("40 cases: 40 warning")
    assert all(f"pump-{n} valve" in flood.get_content() for n in range(40))
    config = service.registry.fleet.config
    days = [routing.digest_day(config.alerts.notify["all"], 22 * 3600 + shift) for shift in (-1, 0)]
    assert days == ["1970-01-01", "1970-01-02"]
    for _ in range(2):
        routing.queue_digest(service.store, "all", config, "2999-01-01", time.time())
    dispatch_until(service, emptied)
    _, digest = mailbox.of("a@plant.test")
    assert digest["Subject"].startswith("Daily digest: 40 open cases")
    assert "40 opened and 0 closed" in digest.get_content()


def test_a_slow_or_refusing_webhook_holds_up_no_other_and_a_removed_one_is_cleared(rig):
    with receiver() as (address, calls):
        hooks = {
            name: f"[alerts.webhooks.{name}]\nurl = 'http://{address}/{name}'\n"
            for name in ("slow", "400", "503", "ok")
        }
        service = rig(VALVES + "".join(hooks.values()))
        service.send(*failing("a", "b"))
        expected = {"webhook:slow": 2, "webhook:503": 2}, {"webhook:400": 2}, {"webhook:503": "answered 503"}
        job = dispatch_until(service, lambda *state: state == expected)
        assert [body["asset"] for path, body in calls if path == "/ok"] == ["a", "b"]
        service.configure(VALVES + hooks["slow"])
        dispatch_until(
            service,
            lambda waiting, refused, _: (waiting, refused.get("webhook:503")) == ({"webhook:slow": 2}, 2),
            job,
        )


def test_chat_services_get_their_own_shapes_and_names_stay_text(rig, monkeypatch):
    urls = {
        "teams": "workflows://teams.test/abc/def",
        "slack": "slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ",
        "pager": "pagerduty://abc@def",
    }
    with receiver() as (address, calls):
        send = requests.Session.send

        def to_the_stand_in(session, request, **options):
            if not request.url.startswith(f"http://{address}/"):
                request.url = f"http://{address}/{next(name for name in urls if name in request.url)}"
            return send(session, request, **options | {"proxies": {}})

        monkeypatch.setattr(requests.Session, "send", to_the_stand_in)
        config = VALVES
        for name, url in urls.items():
            monkeypatch.setenv(name, url)
            config += f"[alerts.notify.{name}]\nurl_env = '{name}'\n"
        for name in ("teams", "google-chat"):
            config += f"[alerts.webhooks.{name}]\nurl = 'http://{address}/hook-{name}'\nformat = '{name}'\n"
        service = rig(config)
        service.send(*failing(HOSTILE))
        service.send(event("replacement", 2, "valve", HOSTILE))
        dispatch_until(service, emptied)
    opened, closed = dict(reversed(calls)), dict(calls)
    assert len(calls) == 10
    assert not any(words in json.dumps(calls) for words in ("<!channel", "&lt;!channel", "<at>", "@here"))
    assert list(opened["/hook-google-chat"]) == ["text"]
    for path in ("/teams", "/hook-teams"):
        assert opened[path]["attachments"][0]["content"]["type"] == "AdaptiveCard"
    card = opened["/teams"]["attachments"][0]["content"]["body"][-1]["text"]
    assert "[x](" not in card
    assert "[Open in Wearcast](http://board.test/alerts?" in card
    assert (opened["/pager"]["event_action"], closed["/pager"]["event_action"]) == ("trigger", "resolve")
    assert opened["/pager"]["dedup_key"] == closed["/pager"]["dedup_key"]
    hosts = ("chat.googleapis.com", "prod-1.westeurope.logic.azure.com", "notchat.googleapis.com")
    assert [format_for(f"https://{host}/x") for host in hosts] == ["google-chat", "teams", "json"]


def test_the_test_command_tells_each_outcome_and_no_secret(tmp_path, mailbox, monkeypatch):
    with receiver() as (address, _):
        monkeypatch.setenv("MAIL", mailbox.url("a@plant.test", "gone@plant.test"))
        monkeypatch.setenv("JSON", f"json://me:hunter2@{address}/404")
        config = write_config(
            tmp_path, "[alerts.notify.mail]\nurl_env = 'MAIL'\n[alerts.notify.other]\nurl_env = 'JSON'"
        )
        result = cli("--log-level", "debug", "notify", "--config", config, "--json")
    assert [row["problem"] for row in json.loads(result.stdout)] == [
        None,
        "the mail server answered 550",
        "answered 404",
    ]
    assert (result.exit_code, len(mailbox.mails)) == (1, 1)
    assert "hunter2" not in result.output
