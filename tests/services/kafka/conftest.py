from types import SimpleNamespace

import pytest

from tests.services.kafka.fleet import embedded_figures, simulate, write_config
from tests.services.kafka.rig import Rig
from tests.support.broker import kafka_broker
from tests.support.postgres import postgres_server


@pytest.fixture(scope="session")
def fleet(tmp_path_factory):
    """``parts`` are the events in three stretches of usage; ``figures`` are the embedded mode's."""
    folder = tmp_path_factory.mktemp("fleet")
    config, events = write_config(folder), simulate()
    third = len(events) // 3
    parts = events[:third], events[third : 2 * third], events[2 * third :]
    figures = embedded_figures(folder / "embedded.db", config, events)
    assert sum(key[2:] == ("rul", "p50") for key in figures) >= 24
    return SimpleNamespace(config=config, events=events, parts=parts, figures=figures)


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def broker():
    with kafka_broker() as broker:
        yield broker


@pytest.fixture
def rig(broker, postgres, fleet):
    with Rig(broker, postgres.new_database(), fleet.config) as rig:
        yield rig
