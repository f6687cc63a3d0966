"""What was written against a release, or stored by one, keeps working."""

import gzip
import json
from pathlib import Path

import pytest

from tests.promises.format_sample import observe
from tests.promises.surface import surface

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_the_public_surface_changes_only_on_purpose():
    """A line of surface.txt may gain optional parameters, and lines may be added. Nothing may go."""
    assert surface() == (FIXTURES / "surface.txt").read_text().splitlines()


def leaves(tree, path=""):
    if isinstance(tree, dict | list):
        pairs = tree.items() if isinstance(tree, dict) else enumerate(tree)
        return {key: leaf for name, branch in pairs for key, leaf in leaves(branch, f"{path}/{name}").items()}
    return {path: tree}


@pytest.mark.parametrize("sample", sorted(FIXTURES.glob("format-*")), ids=lambda path: path.name)
def test_a_released_store_and_its_config_and_models_open_whole(sample, tmp_path):
    for packed in sample.glob("*.gz"):
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    expected = leaves(json.loads((sample / "expected.json").read_text()))
    found = leaves(observe(tmp_path))
    for key, value in expected.items():
        # An estimate may be refined a little by a later release; anything else must be the same.
        estimate = isinstance(value, float) and ("/rul/" in key or key.startswith("/models/"))
        close = pytest.approx(value, rel=0.02 if estimate else 1e-9) if isinstance(value, float) else value
        assert found.get(key, "absent") == close, key
