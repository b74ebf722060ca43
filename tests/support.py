"""Ways to drive the product from a test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from hydro_assets.engine.runner import Request, run_facility
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages import STAGES, ancestors
from hydro_assets.warehouse.catalogue import prepare
from hydro_assets.warehouse.home import Home

CHECKOUT = Path(__file__).resolve().parents[1]
HYDRO = [sys.executable, "-m", "hydro_assets"]


def require(available, reason):
    """Skip without something from outside the checkout, except in CI, where every test must run."""
    if not available:
        (pytest.fail if os.environ.get("HYDRO_TESTS_COMPLETE") else pytest.skip)(reason)


def run_fleet(fleet_file, home, through=None, only=None):
    """Run the stages in this process, without Dagster. Returns each facility's records by stage."""
    home = home if isinstance(home, Home) else Home(home)
    fleet = load_fleet(fleet_file)
    prepare(home)
    request = Request([*ancestors(through), through] if through else STAGES)
    return {
        facility_id: {
            step.stage.name: step.record for step in run_facility(home, fleet, facility_id, request)
        }
        for facility_id in only or fleet.ids
    }


def hydro(*arguments, expect=0, env=None, **options):
    """Run the command as a user would, and check its exit code."""
    result = subprocess.run(
        [*HYDRO, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )
    assert result.returncode == expect, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


if __name__ == "__main__":
    fleet_file, folder, *rest = sys.argv[1:]
    for name, records in run_fleet(fleet_file, folder, rest[0] if rest else None, rest[1:]).items():
        for stage, record in records.items():
            print(name, stage, record.status, record.reason, record.skipped or "", sep=" | ")
