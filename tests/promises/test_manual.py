"""The README and docs/: their examples run, their configs load, and their links lead somewhere."""

import re
import tomllib

import msgspec
import pytest

from tests.promises.manual.pages import DOCS, PAGES, TUTORIALS, anchors, blocks, links, name_of
from tests.promises.manual.reader import agree, check
from tests.promises.manual.reference import generated_pages
from wearcast_services.config.component_type import ComponentType
from wearcast_services.config.fleet import AssetType, FleetConfig
from wearcast_services.config.loading import convert
from wearcast_services.events.decoding import EVENT_TYPES, decode_events

_FLEET_TABLES = {"component_types", "asset_types", "alerts", "plan", "files", "waveforms"}
_FLEET_TABLES |= {"baselines", "limits", "line_protocol", "sources"}


def having(*languages, among=PAGES):
    return pytest.mark.parametrize("page", [page for page in among if blocks(page, *languages)], ids=name_of)


@having("sh", "python", among=[page for page in PAGES if page not in TUTORIALS])
def test_its_examples_run(page, tmp_path):
    check(page, tmp_path)


@having("toml")
def test_its_fleet_configs_load(page):
    for document in (tomllib.loads(block.text) for block in blocks(page, "toml")):
        if document.keys() & _FLEET_TABLES:
            assert convert(document, FleetConfig, page.name) != FleetConfig()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_index_lists_every_page():
    """The site's menu is made from the index. A folder may list its own pages in an index of its own."""
    listed = {path for index in DOCS.rglob("index.md") for path, _ in links(index)}
    missing = set(DOCS.rglob("*.md")) - listed - {DOCS / "index.md"}
    assert not missing, f"add a line to docs/index.md for {', '.join(sorted(map(name_of, missing)))}"


def test_the_generated_reference_is_current():
    pages = generated_pages()
    assert set((DOCS / "reference/python").iterdir()) <= set(pages)
    stale = [name_of(path) for path, text in pages.items() if not path.exists() or path.read_text() != text]
    assert not stale, "run python -m tests.promises.manual"


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("P-101   2026-03-01  1,020.5 hours\n-----", True),
        ("P-101 2027-03-01 1,000 hours --", False),
        ("P-102 2026-03-01 1,000 hours --", False),
        ("P-101 2026-03-01 1,100 hours --", False),
        ("P-101 2026-03-01 -1,000 hours --", False),
        ("P-101 2026-03-01 1,000 days --", False),
        ("", False),
    ],
)
def test_shown_output_may_differ_only_in_spacing_and_last_digits(printed, same):
    assert agree("P-101 2026-03-01 1,000 hours --", printed) == same


def test_every_config_key_and_event_type_is_documented():
    config, events = DOCS / "reference/config.md", DOCS / "reference/events.md"
    keys = {
        field.name
        for kind in (FleetConfig, AssetType, ComponentType)
        for field in msgspec.structs.fields(kind)
    }
    assert keys - set(re.findall(r"`\[?(\w+)", config.read_text())) == set()
    assert set(EVENT_TYPES) - set(re.findall(r"`(\w+)`", events.read_text())) == set()
    assert decode_events(blocks(events, "json")[0].text.encode(), 2e9).rejections == []
