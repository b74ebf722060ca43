import pytest

from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import write_report
from tests.report.awkward import HOSTILE, awkward_home


@pytest.fixture(scope="session")
def awkward(build_once):
    return awkward_home(build_once)


@pytest.fixture(scope="session")
def awkward_report(build_once, awkward):
    return build_once("awkward-report", lambda out: write_report(awkward, out, ReportOptions(title=HOSTILE)))


@pytest.fixture(scope="session")
def demo_report(build_once, demo_home):
    return build_once("demo-report", lambda out: write_report(demo_home, out, ReportOptions()))
