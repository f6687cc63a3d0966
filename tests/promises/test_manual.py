"""The README and docs/: their commands run, their configs load, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import msgspec
import pytest

from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.config.loading import convert
from wearcast_services.events.decoding import EVENT_TYPES, decode_events

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name
    )


def run_beside_examples(command, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=500)
    assert result.returncode == 0, result.stdout[-1000:] + result.stderr[-3000:]


@having("sh")
def test_its_commands_run(page, tmp_path):
    run_beside_examples(["sh", "-exc", "".join(blocks(page, "sh"))], tmp_path)


@having("python")
def test_its_python_runs(page, tmp_path):
    run_beside_examples([sys.executable, "-c", "".join(blocks(page, "python"))], tmp_path)


@having("toml")
def test_its_fleet_configs_load(page):
    for document in map(tomllib.loads, blocks(page, "toml")):
        if document.keys() & {"component_types", "asset_types", "alerts", "plan", "files", "waveforms"}:
            assert convert(document, FleetConfig, page.name) != FleetConfig()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_config_key_and_event_type_is_documented():
    config, events = ROOT / "docs/reference/config.md", ROOT / "docs/reference/events.md"
    keys = {
        field.name
        for kind in (FleetConfig, AssetType, ComponentType)
        for field in msgspec.structs.fields(kind)
    }
    assert keys - set(re.findall(r"`\[?(\w+)", config.read_text())) == set()
    assert set(EVENT_TYPES) - set(re.findall(r"`(\w+)`", events.read_text())) == set()
    assert decode_events(blocks(events, "json")[0].encode(), 2e9).rejections == []
