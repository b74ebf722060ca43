import pytest

from hydro_assets.sources.agencies.http import outages, service
from tests.agencies.driver import Driver
from tests.agencies.replay import Replay


@pytest.fixture(autouse=True)
def agency(monkeypatch):
    """Every test has all four base URLs on loopback, so that none can reach a real service."""
    with Replay() as replay:
        for name, value in replay.environment.items():
            monkeypatch.setenv(name, value)
        for name in ("HYDRO_FETCH_TIMEOUT_S", "HYDRO_FETCH_RETRIES"):
            monkeypatch.delenv(name, raising=False)
        yield replay
    outages.clear_all()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between tries, noted instead of slept."""
    seconds = []
    monkeypatch.setattr(service, "sleep", seconds.append)
    return seconds


@pytest.fixture
def driver(tmp_path):
    return Driver(tmp_path / "sources")


@pytest.fixture
def recordings(shared_data):
    return shared_data / "agencies"
