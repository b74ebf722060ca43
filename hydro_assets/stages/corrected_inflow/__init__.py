"""The asset `corrected_inflow`."""

from hydro_assets.stages.common.tables import DATA_QUALITY, QUARANTINE
from hydro_assets.stages.corrected_inflow import tables
from hydro_assets.stages.stage import FIT_WINDOW, Stage, declared_in

STAGE = Stage(
    name="corrected_inflow",
    group="inflow",
    description="What flowed in, from the water balance, with every applicable method scored against the gauges.",
    tables=(*declared_in(tables), QUARANTINE, DATA_QUALITY),
    main_table="corrected_inflow",
    needs=("fleet_readings",),
    uses=("gauge_flows", "weather"),
    settings=(
        "inflow_method",
        "inflow_correction",
        "inflow_evaporation",
        "butterworth_cutoff_hours",
        "butterworth_order",
        "water_year_start_month",
        *FIT_WINDOW,
    ),
    facility_keys=("curve", "gauges", "timezone", "lake_area_km2"),
    entries=("curve",),
)
