"""The Data page's sources and notifications, and the dashboard behind a proxy."""

import socket

import requests
from playwright.sync_api import expect

from tests.dashboard.browser import dashboard_alone
from tests.support.fleets import write_config
from tests.support.plant import mail_server, mosquitto
from tests.support.processes import free_port, serving, wait_for

PUBLIC = "https://wearcast.plant.test"


def handshake(url, origin):
    """The status that a WebSocket gets when a proxy has rewritten its Host."""
    host = url.removeprefix("http://")
    with socket.create_connection(("127.0.0.1", int(host.rpartition(":")[2])), 60) as connection:
        connection.sendall(
            f"GET /_stcore/stream HTTP/1.1\r\nHost: {host}\r\nOrigin: {origin}\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )
        return int(connection.recv(4096).split()[1])


def test_the_data_page_shows_each_source_and_a_mail_leads_to_its_case(visit, tmp_path):
    with mosquitto() as broker, mail_server() as mailbox:
        sources = "".join(
            f"[sources.{name}]\ntype = 'mqtt'\nurl = '{url}'\ndown_seconds = {patience}\n"
            "tag_pattern = 'plant/{asset}/{sensor}'\n"
            for name, url, patience in (
                ("line1", broker.url, 600),
                ("line2", f"mqtt://127.0.0.1:{free_port()}", 0.1),
            )
        )
        config = write_config(tmp_path, sources + "[alerts.notify.on_call]\nurl_env = 'URL'")
        environment = {
            "URL": mailbox.url("a@plant.test", "gone@plant.test"),
            "WEARCAST_DASHBOARD_URL": PUBLIC,
        }
        with (
            serving(tmp_path / "fleet.db", "--config", config, env=environment) as api,
            dashboard_alone(api.url, environment) as (_, url),
        ):
            assert [handshake(url, origin) for origin in (PUBLIC, "https://elsewhere.test")] == [101, 403]
            wait_for(lambda: api.get("/v1/sources")["items"][0]["connected"])
            broker.process.end()
            broker.start()
            wait_for(lambda: api.get("/v1/sources")["items"][0]["gaps"])
            broker.publish([("plant/p7/flow", 1), ("office/<b>door</b>", 1)])
            wait_for(
                lambda: (
                    api.get("/v1/sources")["items"][0]["messages"] == 2 and api.get("/v1/refused")["total"]
                )
            )
            tab = visit(url)
            tab.open("data", "Data")
            expect(tab.rows("Sources")).to_contain_text(["office/<b>door</b>", "can't reach the broker"])
            expect(tab.rows("Latest gaps")).to_contain_text(["did not keep the session"])
            expect(tab.rows("Refused notifications")).to_contain_text(["the mail server answered 550"])
            (mail,) = wait_for(lambda: mailbox.of("a@plant.test"))
            tab.open(mail.get_content().split()[-1].removeprefix(f"{PUBLIC}/"), "Alerts")
            tab.shows("Source line2")
            assert requests.post(f"{api.url}/v1/refused/retry", timeout=60).json() == {"messages": 1}
