"""The upstream gauges' daily flows, screened."""

from hydro_assets.errors import CannotAnalyse
from hydro_assets.quality.findings import counted
from hydro_assets.stages.common.ingest import ingest_gauges
from hydro_assets.stages.context import Context, Outcome, Plot


def run(context: Context) -> Outcome:
    if not context.facility.gauges:
        raise CannotAnalyse("No gauges are listed. Add upstream gauges under 'gauges' to check the inflow.")
    gauges = ingest_gauges(context)
    tables = gauges.checked_tables(context)
    if tables["gauge_flows"].empty:
        return Outcome(tables, "No gauge has a whole day of flow.", gauges.left_out)
    flows = tables["gauge_flows"].pivot(index="date", columns="gauge_id", values="flow_m3s")
    shared = len(flows.dropna())
    return Outcome(
        tables,
        f"{counted(flows.shape[1], 'gauge')}, with {counted(shared, 'day')} on which all report.",
        skipped=gauges.left_out,
        headline={
            "gauges": flows.shape[1],
            "days with every gauge": shared,
            "values in quarantine": gauges.rejected,
        },
        plot=Plot("Gauged flow [m3/s]", flows.iloc[:, :3].asfreq("D")),
    )
