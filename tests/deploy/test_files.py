"""The deployment's files, checked without running the services."""

import re
import subprocess
from typing import get_args

import pytest
import yaml

from tests.deploy.stack import ROOT, Stack, compose_config
from tests.support.plant import mosquitto
from tests.support.requirements import program
from wearcast_services.config.alerts import SEVERITIES, Rule

PROMETHEUS = ROOT / "deploy/prometheus"
ALERTS = [
    rule
    for path in sorted(PROMETHEUS.glob("rules/*.yml"))
    for group in yaml.safe_load(path.read_text())["groups"]
    for rule in group["rules"]
    if "alert" in rule
]


@pytest.mark.parametrize("name", ["fleet.yml", "pipeline.yml"])
def test_promtool(name):
    command = [program("promtool"), "test", "rules", PROMETHEUS / "tests" / name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_has_a_severity_a_summary_a_runbook_and_a_test():
    headings = re.findall(r"^### (\w+)$", (ROOT / "docs/operations/runbooks.md").read_text(), re.MULTILINE)
    seen_firing = {
        check["alertname"]
        for path in PROMETHEUS.glob("tests/*.yml")
        for test in yaml.safe_load(path.read_text())["tests"]
        for check in test["alert_rule_test"]
        if check.get("exp_alerts")
    }
    assert {rule["alert"] for rule in ALERTS} == set(headings) == seen_firing
    for rule in ALERTS:
        assert rule["labels"]["severity"] in (*SEVERITIES, "{{ $labels.severity }}")
        assert rule["annotations"]["summary"]
        assert rule["annotations"]["runbook"] == f"docs/operations/runbooks.md#{rule['alert'].lower()}"


def test_every_rule_of_the_engine_has_an_alert():
    assert set(re.findall(r'rule="(\w+)"', " ".join(rule["expr"] for rule in ALERTS))) == set(get_args(Rule))


def test_compose_publishes_on_loopback_only_and_checks_what_it_restarts():
    services = compose_config()["services"]
    published = [port for service in services.values() for port in service.get("ports", [])]
    assert len(published) == 6
    assert all("127.0.0.1" in str(port) for port in published)
    unchecked = [name for name, s in services.items() if "restart" in s and "healthcheck" not in s]
    assert unchecked == ["simulator"]  # it listens on nothing
    assert re.findall(r"^USER (\S+)", (ROOT / "deploy/Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_broker_is_optional_and_mosquitto_takes_its_config(tmp_path):
    assert compose_config()["services"]["mosquitto"]["profiles"] == ["mqtt"]
    settings = (
        (ROOT / "deploy/mosquitto/mosquitto.conf").read_text().replace("/mosquitto/data", str(tmp_path))
    )
    with mosquitto(settings.replace("listener 1883 0.0.0.0", "")) as broker:
        broker.publish([("health", b"")])


def test_nothing_starts_without_secrets_and_new_ones_never_replace_old(tmp_path):
    with Stack(tmp_path) as stack:
        assert len(set(stack.secrets.values())) == 3
        assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
        stack.services["secrets"]["environment"]["PGPASSWORD"] = ""
        with pytest.raises(AssertionError, match=r"run deploy/new-env\.sh"):
            stack.up("prometheus")
    with Stack(tmp_path) as again:
        assert again.secrets == stack.secrets
