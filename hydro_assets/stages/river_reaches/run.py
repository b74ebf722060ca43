"""Travel times and side inflow, from this lake's inflow and the releases above it."""

import pandas as pd

from hydro_assets.analysis.cascade.reach import FlowRecord, Reach, describe_reach
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.withholding import withheld_rows
from hydro_assets.stages.context import Context, Outcome
from hydro_assets.stages.river_reaches import STAGE


def run(context: Context) -> Outcome:
    if not context.facility.upstream:
        raise CannotAnalyse("No plant is listed above this one. Add any under 'upstream'.")
    inflow = FlowRecord(
        _net_inflow(context, "corrected_inflow", "date"),
        _net_inflow(context, "corrected_inflow_hourly", "time"),
    )
    if not inflow.daily.count():
        raise CannotAnalyse("The plant has no daily inflow, which a travel time needs.")
    releases = {
        above: FlowRecord(
            _release(context, above, "daily_readings", "date"),
            _release(context, above, "hourly_readings", "time"),
        )
        for above in context.facility.upstream
    }
    reach = describe_reach(inflow, releases)
    rows = pd.DataFrame(
        [(name, found.hours, found.step, found.correlation) for name, found in reach.travel.items()],
        columns=["upstream_id", "travel_time_h", "step", "correlation"],
    )
    rows = rows.set_index("upstream_id").reindex(list(releases)).reset_index()
    tables = {
        "river_reaches": rows.assign(gain_percent=reach.gain_percent, side_inflow_m3s=reach.side_inflow_m3s),
        "side_inflow": reach.days.rename_axis("date").reset_index(),
        "withheld": _withheld(reach),
    }
    headline = {f"travel_time_h from {name}": found.hours for name, found in reach.travel.items()}
    if not reach.why_no_side_inflow:
        headline["side_inflow_m3s"] = reach.side_inflow_m3s
    return Outcome(tables, _summary(reach), headline=headline)


def _net_inflow(context: Context, table: str, stamp: str) -> pd.Series:
    rows = context.read(table, columns=[stamp, "inflow_m3s", "loss_m3s"]).set_index(stamp)
    return (rows["inflow_m3s"] - rows["loss_m3s"]).sort_index()


def _release(context: Context, facility_id: str, table: str, stamp: str) -> pd.Series:
    return (
        context.read(table, facility_id, [stamp, "outflow_m3s"]).set_index(stamp)["outflow_m3s"].sort_index()
    )


def _withheld(reach: Reach) -> pd.DataFrame:
    reasons = {
        "travel_time_h": " ".join(f"From {name}: {why}" for name, why in reach.why_no_travel.items()),
        "side_inflow_m3s": reach.why_no_side_inflow,
    }
    return withheld_rows(STAGE, {figure: why for figure, why in reasons.items() if why})


def _summary(reach: Reach) -> str:
    times = [f"{found.hours:.1f} h from {name}" for name, found in reach.travel.items()]
    times += [f"not shown from {name}" for name in reach.why_no_travel]
    side = "not shown" if reach.why_no_side_inflow else f"{reach.side_inflow_m3s:,.1f} m3/s"
    return f"Travel time {', '.join(times)}; side inflow {side}."
