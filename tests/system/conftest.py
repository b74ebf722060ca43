import shutil
from types import SimpleNamespace

import pytest

from hydro_assets.defs.build import build_definitions
from hydro_assets.defs.instance import open_instance
from hydro_assets.defs.resources import Warehouse
from hydro_assets.warehouse.home import Home
from tests.support import hydro
from tests.system.fleets import contents, write_fleet

NAMES = ["alder", "birch", "cedar", "dogwood"]


@pytest.fixture(scope="session")
def undisturbed(build_once):
    """Four plants, run once by `hydro run` with nothing going wrong."""

    def fill(folder):
        result = hydro("run", write_fleet(folder / "data", NAMES), "--home", folder / "home")
        (folder / "output.txt").write_text(result.stderr + result.stdout)

    folder = build_once("undisturbed", fill)
    return SimpleNamespace(
        ids=NAMES,
        folder=folder,
        fleet=folder / "data" / "fleet.toml",
        contents=contents(folder / "home"),
        output=(folder / "output.txt").read_text(),
    )


@pytest.fixture
def copy(undisturbed, tmp_path):
    """A copy of that fleet and its home, to disturb."""
    for name in ("data", "home"):
        shutil.copytree(undisturbed.folder / name, tmp_path / name)
    return SimpleNamespace(
        data=tmp_path / "data", fleet=tmp_path / "data" / "fleet.toml", home=tmp_path / "home"
    )


@pytest.fixture
def instance(copy):
    with open_instance(Home(copy.home)) as opened:
        yield opened


@pytest.fixture
def defs(copy):
    return build_definitions(Warehouse(home_folder=str(copy.home), fleet_file=str(copy.fleet)))
