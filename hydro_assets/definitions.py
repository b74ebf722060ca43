"""The Dagster code location, for the home in `$HYDRO_HOME` and its last fleet, or the one in `$HYDRO_FLEET`."""

import os

from hydro_assets.defs.build import build_definitions
from hydro_assets.defs.resources import Warehouse
from hydro_assets.warehouse.home import Home

defs = build_definitions(
    Warehouse(home_folder=str(Home.locate().path), fleet_file=os.environ.get("HYDRO_FLEET"))
)
