"""The manual's commands, queries and examples are run as they are written."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.generate import pages
from hydro_assets.fleet.model import FleetFile
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.agencies.replay import Replay
from tests.grid.dispatch import HAS_PYPSA, NO_PYPSA
from tests.support import CHECKOUT, require, run_fleet
from tests.system.fleets import write_fleet

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(*languages):
    found = [page for page in PAGES if any(blocks(page, language) for language in languages)]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(CHECKOUT)))


def test_the_reference_pages_are_current():
    for page, content in pages().items():
        assert page.read_text(encoding="utf-8") == content, "run `python -m docs.generate`"


@pytest.fixture
def agency_home(tmp_path, monkeypatch):
    """A gauge that its agency has revised. The demo uses no agency."""
    fleet_file = write_fleet(tmp_path, ["dam"], dam='gauges = [{ source = "usgs", id = "03528000" }]')
    with Replay() as agency:
        for name, value in agency.environment.items():
            monkeypatch.setenv(name, value)
        for flow in (400, 410):
            agency.usgs["03528000"] = {"2020-01-01": flow}
            run_fleet(fleet_file, tmp_path / "home", through="agency_records")
    return Home(tmp_path / "home")


@pytest.mark.slow
@pages_with("sql")
def test_queries_give_rows(page, request):
    home = request.getfixturevalue("agency_home" if page.name == "agencies.md" else "demo_home")
    for sql in blocks(page, "sql"):
        assert len(query(home, sql)), sql


@pages_with("toml")
def test_fleet_file_examples_are_valid(page):
    """An example may be a whole file, or only some keys of one facility."""
    stub = {"id": "example", "records": ["example.csv"]}
    for text in blocks(page, "toml"):
        document = tomllib.loads(text)
        own = {key: document.pop(key) for key in list(document) if key not in FleetFile.model_fields}
        facilities = document.get("facility", own)
        document["facility"] = [
            stub | f for f in (facilities if isinstance(facilities, list) else [facilities])
        ]
        assert FleetFile.model_validate(document).facility


@pytest.mark.slow
@pages_with("sh", "python")
def test_commands_and_programs_run(page, demo_home, tmp_path):
    if "import pypsa" in page.read_text("utf-8"):
        require(HAS_PYPSA, NO_PYPSA)
    shutil.copytree(demo_home.path, tmp_path / "hydro-home")
    env = os.environ | {
        "HYDRO_HOME": str(tmp_path / "hydro-home"),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    for name, text in re.findall(
        r'^```python title="(.+?)"\n(.*?)^```', page.read_text("utf-8"), re.M | re.S
    ):
        (tmp_path / name).write_text(text)
    scripts = [
        ["bash", "-euo", "pipefail", "-c", "\n".join(blocks(page, "sh"))],
        [sys.executable, "-c", "\n".join(blocks(page, "python"))],
    ]
    for script in scripts:
        result = subprocess.run(script, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, file, anchor)
