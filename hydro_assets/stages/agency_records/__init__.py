"""The asset `agency_records`."""

from hydro_assets.stages.agency_records import tables
from hydro_assets.stages.stage import Stage, declared_in

STAGE = Stage(
    name="agency_records",
    group="sources",
    description="USGS, NOAA, USACE and EIA series: fetches what is new or revised, and keeps the raw replies.",
    tables=declared_in(tables),
    main_table="source_status",
    settings=("refetch_days",),
    facility_keys=("agency_entries",),
    fetches=True,
)
