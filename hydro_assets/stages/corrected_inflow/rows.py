"""The rows of `corrected_inflow` and `corrected_inflow_hourly`."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.flows import seconds
from hydro_assets.analysis.inflow.methods import STORED_NAMES, InflowEstimate
from hydro_assets.analysis.inflow.periods import Periods, plain_days
from hydro_assets.analysis.inflow.records import STEPS, was_filled
from hydro_assets.analysis.inflow.scores import evaporation_basis, follows_storage
from hydro_assets.analysis.resample import Floats, Mask
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.inputs import Inputs


def inflow_rows(
    context: Context,
    inputs: Inputs,
    chosen: InflowEstimate,
    settled_days: pd.Series,
    settled_hours: pd.Series,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The daily and the hourly table."""
    records, zone = inputs.records, context.facility.timezone
    days, hours = records.days, records.hours
    outside_s = _outside_curve_s(inputs, zone)
    changes_s = days.edges_s[:-1][days.index.isin(inputs.curves.changes)]
    provenance = _provenance(context, inputs)

    def table(
        readings: pd.DataFrame, inflow: pd.DataFrame, settled: pd.Series, periods: Periods, storage: Floats
    ) -> pd.DataFrame:
        inflow = inflow.reindex(periods.index)
        reported = (inflow["method"] == "reported").to_numpy()
        filled = np.where(reported, was_filled(readings, "inflow_m3s"), inflow["filled"].eq(True))
        flags = {
            "filled": filled | was_filled(readings, "outflow_m3s"),
            "outside_curve": periods.touching(outside_s),
            "curve_change": periods.touching(changes_s + 1),
            "datum_step": readings[list(STEPS)].notna().any(axis=1).to_numpy(),
            "reduced": inflow["reduced"].eq(True).to_numpy(),
            "negative_year": inflow["negative_year"].eq(True).to_numpy(),
        }
        by_day = provenance.iloc[days.holding(periods.ends_s)].set_axis(periods.index)
        has_inflow = inflow["inflow"].notna()
        rows = inflow[[*STORED_NAMES, "method"]].rename(columns=STORED_NAMES)
        rows = rows.assign(
            outflow_m3s=readings["outflow_m3s"],
            storage_m3=storage,
            elevation_m=readings["elevation_m"],
            from_storage=(by_day["reported_from_storage"].astype("boolean") | ~reported).where(has_inflow),
            evaporation=by_day["reported_basis"].where(reported, by_day["our_basis"]).where(has_inflow),
            flags=_listed(flags),
            settled_inflow_m3s=settled.reindex(periods.index),
        )
        return rows[has_inflow | rows["outflow_m3s"].notna()]

    daily = table(inputs.daily, chosen.days, settled_days, days, inputs.daily_storage_m3())
    daily = daily.rename_axis("date").reset_index()
    if inputs.hourly.empty:
        return daily, pd.DataFrame()
    hour_storage, _ = inputs.curves.lake(zone).storage_m3(hours.ends_s, inputs.hourly)
    hourly = table(inputs.hourly, chosen.hours, settled_hours, hours, hour_storage)
    return daily, hourly.rename_axis("time").reset_index()


def _outside_curve_s(inputs: Inputs, zone: str) -> Floats:
    """When the level was outside the curve. One that nobody asked for counts only where it was needed."""
    surveys = inputs.curves.lake(zone).surveys
    if surveys is None:
        return np.empty(0)

    def outside(time_s: Floats, readings: pd.DataFrame) -> Floats:
        needed = inputs.curves.named | readings["storage_m3"].isna().to_numpy()
        return time_s[needed & surveys.excludes(time_s, readings["elevation_m"].to_numpy(float))]

    return np.union1d(
        outside(inputs.records.days.ends_s, inputs.daily),
        outside(seconds(inputs.subdaily.index), inputs.subdaily),
    )


def _provenance(context: Context, inputs: Inputs) -> pd.DataFrame:
    """By day: how our inflow and the reported one stand to storage and to evaporation."""
    days, balance = inputs.records.days, inputs.records.daily
    reported, release = inputs.daily["inflow_m3s"], inputs.daily["outflow_m3s"]
    net = release + (balance.storing.mean(plain_days(days.index).edges_s) if balance else np.nan)
    gross = inputs.evaporation_m3s.notna() & (context.settings.inflow_evaporation == "gross")
    return pd.DataFrame(
        {
            "our_basis": np.where(gross, "gross", "net"),
            "reported_basis": evaporation_basis(reported, net, inputs.evaporation_m3s),
            "reported_from_storage": follows_storage(reported, net, release),
        },
        index=days.index,
    )


def _listed(flags: dict[str, Mask]) -> np.ndarray:
    """Each row's raised flags, comma-separated, or None."""
    lists = [
        ",".join(name for bit, name in enumerate(flags) if code >> bit & 1) or None
        for code in range(2 ** len(flags))
    ]
    codes = sum(raised.astype(int) << bit for bit, raised in enumerate(flags.values()))
    return np.array(lists, object)[codes]
