import os
from pathlib import Path

import pytest
from filelock import FileLock

from hydro_assets.warehouse.home import Home
from tests.support import hydro, require

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_configure():
    """No test may reach an agency or a user's own home, whatever the environment says."""
    for name in ("HYDRO_HOME", "HYDRO_FLEET", "HYDRO_WEBHOOK_URL", "DAGSTER_HOME"):
        os.environ.pop(name, None)
    for agency in ("USGS", "NOAA", "CWMS", "EIA"):
        os.environ[f"HYDRO_{agency}_URL"] = "unset://tests-start-their-own-server"
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """System tests are slow, as is any that needs the demo. The daemon's mostly wait, and so start first."""
    for item in items:
        if item.path.parent.name == "system" or "demo_home" in item.fixturenames:
            item.add_marker("slow")
    items.sort(key=lambda item: not item.get_closest_marker("daemon"))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real records."""
    require(SHARED_DATA.is_dir(), "the real records are not at ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def build_once(tmp_path_factory):
    """Fill a folder once, however many test processes ask for it. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(name, fill):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.built").exists():
                fill(base / name)
                (base / f"{name}.built").touch()
        return base / name

    return build


@pytest.fixture(scope="session")
def demo_home(build_once):
    return Home(build_once("demo", lambda folder: hydro("demo", "--home", folder)))
