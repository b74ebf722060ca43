"""The plant's own records, screened and rolled up to hours and local days."""

import pandas as pd

from hydro_assets.quality.findings import counted
from hydro_assets.stages.common.ingest import ingest_records
from hydro_assets.stages.context import Context, Outcome, Plot


def run(context: Context) -> Outcome:
    records = ingest_records(context)
    tables = records.checked_tables(context)
    daily, monthly = tables["daily_readings"], tables["monthly_readings"]
    noun, key, rows = ("day", "date", daily) if len(daily) else ("month", "month", monthly)
    if rows.empty:
        return Outcome(tables, "No usable readings.", records.left_out)
    first, last = (f"{stamp:%Y-%m-%d}" for stamp in rows[key].iloc[[0, -1]])
    return Outcome(
        tables,
        f"{counted(len(rows), noun)} from {first} to {last}; {counted(records.rejected, 'value')} in quarantine.",
        skipped=records.left_out,
        headline={
            "first": first,
            "last": last,
            "days": len(daily),
            "sub-daily rows": len(tables["subdaily_readings"]),
            "values in quarantine": records.rejected,
        },
        plot=_plot(rows.set_index(key)),
    )


def _plot(rows: pd.DataFrame) -> Plot | None:
    flows = rows.filter(["outflow_m3s", "inflow_m3s"])
    return None if flows.empty else Plot("Reported flows [m3/s]", flows)
