import pandas as pd
import pytest

from wearcast.datasets import simulated_fleet
from wearcast.prognostics import train


@pytest.fixture(scope="session")
def fleet():
    return simulated_fleet(8)


@pytest.fixture(scope="session")
def running():
    return simulated_fleet(4, running=True)


@pytest.fixture(scope="session")
def model(fleet):
    return train(fleet, method="bayes")


@pytest.fixture
def seals():
    hours = [900, 1300, 1700, 2000, 210, 330, 380, 520]
    return pd.DataFrame({"Hours": hours, "failed": [1, 1, 1, 0, 1, 1, 1, 1], "site": list("aaaabbbb")})


@pytest.fixture
def counts():
    return pd.DataFrame(
        {"component": list("abcd"), "failures": [1, 0, 2, 14], "exposure": [900, 1100, 1000, 1000]}
    )


@pytest.fixture
def trials():
    kinds = ["field", "test", "expert"]
    return pd.DataFrame(
        {"source": list("abc"), "failures": [0, 1, 9], "successes": [200, 300, 20], "kind": kinds}
    )
