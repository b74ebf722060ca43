"""Putting the definitions together."""

import warnings
from contextlib import suppress

import dagster as dg

from hydro_assets.defs import automation
from hydro_assets.defs.assets import Progress, facility_assets, fleet_report
from hydro_assets.defs.io_manager import IO_MANAGER, WarehouseIOManager
from hydro_assets.defs.resources import Agency, Warehouse
from hydro_assets.errors import UsageError
from hydro_assets.fleet.model import Service

# Partitioned checks are in preview in Dagster 1.13, which is why the dependency is held to that series.
warnings.filterwarnings("ignore", category=dg.PreviewWarning)
warnings.filterwarnings("ignore", category=dg.BetaWarning)

_EXECUTOR = dg.in_process_executor.configured(
    {"step_dependency_config": {"require_upstream_step_success": False}}
)
"""Later steps wait for our outputs and not for our step's success, which one failed facility would deny them."""


def build_definitions(
    warehouse: Warehouse, progress: Progress = lambda facility_id, steps: None
) -> dg.Definitions:
    service, has_agencies = Service(), False
    with suppress(UsageError):  # the UI must load without a usable fleet; the sensor says what is wrong
        fleet = warehouse.fleet()
        service, has_agencies = fleet.service, any(facility.agency_entries for facility in fleet.facility)
    return dg.Definitions(
        assets=[facility_assets(service.batch_size, has_agencies), fleet_report],
        jobs=[automation.UPDATE_JOB, automation.REFRESH_JOB, automation.REPORT_JOB],
        sensors=[automation.fleet_sensor(service), automation.report_sensor(service)],
        schedules=[automation.refresh_schedule(service)],
        resources={
            "warehouse": warehouse,
            IO_MANAGER: WarehouseIOManager(home_folder=warehouse.home_folder),
            "progress": dg.ResourceDefinition.hardcoded_resource(
                progress, "Tells `hydro run` what has finished."
            ),
            **{source: Agency(source=source) for source in ("usgs", "noaa", "cwms", "eia")},
        },
        executor=_EXECUTOR,
    )
