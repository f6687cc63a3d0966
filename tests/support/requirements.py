"""Things a test may need that a fresh machine lacks. Without them it skips, or in CI fails."""

import os
import shutil
from pathlib import Path

import pytest


def public_data(*parts):
    folder = os.environ.get("WEARCAST_DATA")
    if not folder or not Path(folder, *parts).exists():
        _missing(f"needs {'/'.join(parts)} in the folder that WEARCAST_DATA names")
    return Path(folder, *parts)


def program(name):
    return shutil.which(name) or _missing(f"needs the program {name}")


def _missing(reason):
    # Many hosts set CI=true for any job; only our own script promises that everything is there.
    if os.environ.get("WEARCAST_TEST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)
