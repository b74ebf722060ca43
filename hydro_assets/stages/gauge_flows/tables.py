"""The upstream gauges' flows, screened."""

from hydro_assets.stages.common.tables import DATE, FILLED
from hydro_assets.warehouse.schema import Table, number, text

GAUGE_FLOWS = Table(
    "gauge_flows",
    "One row per gauge and local day.",
    ("gauge_id", "date"),
    (text("gauge_id", "The gauge's id"), DATE, number("flow_m3s", "Mean flow", "m3/s"), FILLED),
    long=True,
)
