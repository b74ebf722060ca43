"""What an asset is given when it takes one of ours as an argument."""

from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from hydro_assets.stages import STAGES
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import read_facilities

IO_MANAGER = "warehouse_io_manager"
REPORT = "fleet_report"
REPORT_TABLE = "fleet_summary"


class WarehouseIOManager(dg.ConfigurableIOManager):
    """Loads an asset's main table, with `facility_id`, for the partitions asked for or else for every facility."""

    home_folder: str

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        """Nothing is left to store: each stage writes its own tables, one facility at a time."""

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        home, name = Home(Path(self.home_folder)), context.asset_key.to_user_string()
        home.require()
        if name == REPORT:
            return query(home, f"FROM {REPORT_TABLE} ORDER BY facility_id")
        facility_ids = context.asset_partition_keys if context.has_asset_partitions else home.facility_ids()
        return read_facilities(home, STAGES[name].main_table, facility_ids)
