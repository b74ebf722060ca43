"""The stages of one facility, in order. Each is a Dagster asset of the same name."""

from dataclasses import dataclass

from hydro_assets.warehouse.schema import Table
from hydro_assets.warehouse.tables import TABLES


@dataclass(frozen=True)
class Stage:
    name: str
    group: str
    description: str
    main_table: str
    needs: tuple[str, ...] = ()
    """Stages whose failure stops this one."""
    uses: tuple[str, ...] = ()
    """Stages that it reads too, but can do without."""
    entries: str | None = None
    """The facility's key whose files and agency series it reads."""
    reads_upstream: bool = False
    """Whether it reads the records of the facilities above this one."""

    @property
    def tables(self) -> list[Table]:
        return [table for table in TABLES.values() if self.name in table.stages]

    @property
    def is_checked(self) -> bool:
        return self.name in TABLES["data_quality"].stages


FETCH = "agency_records"
READINGS = "fleet_readings"

STAGES = {
    stage.name: stage
    for stage in (
        Stage(
            FETCH,
            "sources",
            "USGS, NOAA, USACE and EIA series: fetches what is new or revised, and keeps the raw replies.",
            "source_status",
        ),
        Stage(
            READINGS,
            "readings",
            "The plant's own records in SI: screened, short gaps filled, rolled up to hours and days.",
            "daily_readings",
            uses=(FETCH,),
            entries="records",
        ),
        Stage(
            "gauge_flows",
            "readings",
            "Daily flow at each upstream gauge.",
            "gauge_flows",
            uses=(FETCH,),
            entries="gauges",
        ),
        Stage(
            "weather",
            "readings",
            "Precipitation, evaporation and temperature at the lake.",
            "daily_weather",
            uses=(FETCH,),
            entries="weather",
        ),
        Stage(
            "corrected_inflow",
            "inflow",
            "What flowed in, from the water balance, with every applicable method scored against the gauges.",
            "corrected_inflow",
            needs=(READINGS,),
            uses=("gauge_flows", "weather"),
            entries="curve",
        ),
        Stage(
            "transfer_functions",
            "behaviour",
            "How inflow becomes release: Box-Jenkins models, identified and fitted by exact likelihood.",
            "transfer_functions",
            needs=("corrected_inflow",),
            reads_upstream=True,
        ),
        Stage(
            "dominance",
            "behaviour",
            "Which term drives release most: each predictor's share of R².",
            "dominance",
            needs=("transfer_functions",),
            reads_upstream=True,
        ),
        Stage(
            "signatures",
            "behaviour",
            "One comparable row a plant, with its operating class and the reason for it.",
            "signatures",
            needs=("dominance",),
        ),
        Stage(
            "production_regressions",
            "production",
            "How flow and head become power, and the months when the plant fell short.",
            "production_regressions",
            needs=("corrected_inflow",),
        ),
        Stage(
            "head_regressions",
            "production",
            "How the water balance moves the lake's level, and the months when it did not.",
            "head_regressions",
            needs=("corrected_inflow",),
        ),
    )
}


def ancestors(name: str) -> list[str]:
    """The stages whose tables this one may read, in order."""
    parents = {*STAGES[name].needs, *STAGES[name].uses}
    found = parents.union(*(ancestors(parent) for parent in parents))
    return [other for other in STAGES if other in found]
