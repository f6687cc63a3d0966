import pytest

from tests.support.fleets import Rig
from wearcast_services.runtime.learning import registry


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """Makes a ``Rig`` from a config's text. Its jobs don't rest between versions."""
    monkeypatch.setattr(registry, "_SECONDS_PER_COMPONENT", 0)
    made = []

    def make(config=None, location=None):
        folder = tmp_path / str(len(made))
        folder.mkdir()
        made.append(Rig(folder, config, location))
        return made[-1]

    yield make
    for each in made:
        each.store.close()
