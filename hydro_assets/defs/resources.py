"""What the assets are given: the warehouse, and a client for each agency."""

from pathlib import Path
from typing import Any

import dagster as dg

from hydro_assets.errors import UsageError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import Fleet
from hydro_assets.warehouse.home import Home


class Warehouse(dg.ConfigurableResource):
    """The home folder, and the fleet file whose results it holds."""

    home_folder: str
    fleet_file: str | None = None
    """Default: the fleet last run in this home."""

    @property
    def home(self) -> Home:
        return Home(Path(self.home_folder))

    def fleet(self) -> Fleet:
        path = self.fleet_file or self.home.last_fleet()
        if not path:
            raise UsageError(
                f"No fleet has been run in {self.home_folder}. Run `hydro run FLEET.toml` or `hydro demo`, "
                "or set HYDRO_HOME or HYDRO_FLEET."
            )
        return load_fleet(path, need_files=False)


class Agency(dg.ConfigurableResource):
    """One agency's service. Its address and key come from the environment, and never from run configuration."""

    source: str
    timeout_s: float | None = None
    retries: int | None = None

    def client(self) -> Any:
        from hydro_assets.sources.agencies import make_client

        return make_client(**self.model_dump(exclude_none=True))
