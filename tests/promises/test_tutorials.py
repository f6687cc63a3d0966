"""The tutorials, followed word for word against a real service and a real broker."""

import pytest

from tests.promises.manual.pages import TUTORIALS, blocks, name_of
from tests.promises.manual.reader import check


@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_it_prints_what_it_shows(page, tmp_path):
    assert any(block.shown for block in blocks(page, "sh"))
    check(page, tmp_path)
