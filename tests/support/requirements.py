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
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return found or _missing(f"needs the program {name}")


def npm_packages():
    folder = Path(os.environ.get("WEARCAST_TEST_PEERS") or "/nowhere", "node_modules")
    if not folder.is_dir():
        _missing("needs the npm packages that .ci/run installs, in the folder that WEARCAST_TEST_PEERS names")
    return folder


def _missing(reason):
    # Many hosts set CI=true for any job; only our own script promises that everything is there.
    if os.environ.get("WEARCAST_TEST_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)
