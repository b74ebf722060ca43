"""Running a fleet through the production stages alone."""

from hydro_assets.warehouse.home import Home
from tests.support import run_fleet


def run_production(fleet_file, folder, only=None):
    for stage in ("production_regressions", "head_regressions"):
        run_fleet(fleet_file, folder, through=stage, only=only)
    return Home(folder)
