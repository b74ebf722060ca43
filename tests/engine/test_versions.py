"""A stage is recomputed for a change in what it uses, and for nothing else."""

import json
import shutil
import subprocess
import sys

import pytest

from hydro_assets.engine.code_version import modules_of
from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.engine.scope import scoped_context
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.settings.quality import shipped_suite
from hydro_assets.stages import STAGES
from hydro_assets.stages.context import Fetch
from hydro_assets.warehouse.home import Home
from tests.support import CHECKOUT, run_fleet
from tests.system.fleets import facility_toml, write_fleet

VERSIONS = (
    "import json; from hydro_assets.engine.code_version import STAGES, code_version;"
    "print(json.dumps({name: code_version(name) for name in STAGES}))"
)


@pytest.mark.slow
def test_a_code_version_follows_the_code_that_the_stage_uses(tmp_path):
    for folder in ("hydro_assets", "expectations"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.nb?"))

    def versions():
        return json.loads(subprocess.check_output([sys.executable, "-c", VERSIONS], cwd=tmp_path))

    def changed_by(edits):
        before = versions()
        for file, text in edits.items():
            (tmp_path / file).write_text((tmp_path / file).read_text() + text)
        return {name for name, version in versions().items() if version != before[name]}

    harmless = {
        "hydro_assets/engine/notify.py": "# a comment\nMORE = 1\n",
        "hydro_assets/analysis/arima/kernel.py": '# a comment\n"""A docstring."""\n',
        "expectations/weather.toml": "# a comment\n",
    }
    assert changed_by(harmless) == set()
    assert changed_by({"hydro_assets/analysis/arima/kernel.py": "MORE = 1\n"}) == {"transfer_functions"}
    assert changed_by({"expectations/weather.toml": "[more]\nenabled = false\n"}) == {"weather"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("versions")
    run_fleet(write_fleet(folder, ["dam"]), folder / "home")
    return folder


@pytest.fixture
def rerun(first_run, tmp_path):
    """Run the plant with these settings, and give its steps."""
    folder = shutil.copytree(first_run, tmp_path / "copy")

    def run(settings="", request=None):
        (folder / "fleet.toml").write_text(f"[settings]\n{settings}\n{facility_toml('dam')}")
        return run_facility(Home(folder / "home"), load_fleet(folder / "fleet.toml"), "dam", request)

    return run


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("pan_coefficient = 0.8", ["production_regressions", "head_regressions"]),
        ("pan_coefficient = 0.7", []),
        ('dominance_terms = ["inflow_lag0", "outflow_lag3"]', ["dominance", "signatures"]),
        ("expectations.fleet_readings.spikes = { max_value = 99 }", ["fleet_readings"]),
    ],
)
def test_a_setting_recomputes_only_what_it_changes(rerun, settings, expected):
    assert [step.stage.name for step in rerun(settings) if step.recomputed] == expected


def test_leaving_a_key_out_of_an_override_is_a_change(rerun):
    fatal = next(
        n for n, check in shipped_suite("fleet_readings").items() if check.get("severity") == "fatal"
    )
    impossible = f"expectations.fleet_readings.{fatal} = {{ min_value = 1e9, max_value = 2e9"
    readings = Request(["fleet_readings"])
    assert rerun(impossible + ', severity = "warning" }', readings)[0].record.status == "ok"
    assert rerun(impossible + " }", readings)[0].record.status == "failed"


def test_every_setting_is_read_by_some_stage():
    declared = {key for stage in STAGES.values() for key in stage.settings}
    assert declared | {"expectations"} == set(Settings.model_fields)


def test_a_stage_cannot_read_what_it_has_not_declared(first_run):
    facility = load_fleet(first_run / "fleet.toml")["dam"]
    context = scoped_context(
        STAGES["transfer_functions"], Home(first_run / "home"), facility, first_run, Fetch()
    )
    assert len(context.read("corrected_inflow")) and context.settings.extra_models == ()
    for undeclared in (lambda: context.settings.pan_coefficient, lambda: context.facility.label):
        with pytest.raises(AttributeError, match="not among the stage's"):
            undeclared()
    with pytest.raises(LookupError):
        context.read("head_months")


@pytest.mark.parametrize("name", list(STAGES)[1:])
def test_the_science_that_a_stage_runs_is_in_its_version(rerun, name):
    called = set()
    sys.setprofile(lambda frame, event, _: called.add(frame.f_globals.get("__name__")))
    try:
        assert rerun(request=Request([name], force=True))[0].recomputed
    finally:
        sys.setprofile(None)
    methods = tuple(f"hydro_assets.{package}." for package in ("analysis", "quality", "sources", "stages"))
    used = {module for module in called if str(module).startswith(methods)} - {"hydro_assets.stages.stage"}
    assert STAGES[name].module("run") in used and used <= set(modules_of(name))
