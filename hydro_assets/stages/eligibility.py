"""Which analyses a facility's screened records are enough for, judged without running any."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.grid.weeks import WEEK_DAYS
from hydro_assets.analysis.inflow.scores import MIN_POINTS
from hydro_assets.analysis.operating_class import FEWEST_DAYS
from hydro_assets.analysis.production.balance import FEWEST_FITTED
from hydro_assets.analysis.production.fitting import FEWEST_RUNNING
from hydro_assets.analysis.production.months import monthly_values
from hydro_assets.analysis.release.record import FEWEST_OUTLOOK_DAYS, FEWEST_RULE_DAYS
from hydro_assets.analysis.signature import FEWEST_STEPS
from hydro_assets.analysis.transfer.identify import FEWEST_TO_IDENTIFY
from hydro_assets.quality.findings import counted
from hydro_assets.stages.common.ingest import Ingested
from hydro_assets.stages.context import Context
from hydro_assets.stages.corrected_inflow.curves import load_curves

_INFLOW_NEEDS = {
    "auto": "daily or finer release with storage, or with level and a curve, or else a reported inflow",
    "raw": "daily or finer release with storage, or with level and a curve, or else a reported inflow",
    "reported": 'a daily or finer reported inflow, since inflow_method = "reported"',
}
_BALANCE_NEEDS = "daily or finer release with storage, or with level and a curve, for this inflow_method"


@dataclass(frozen=True)
class Eligibility:
    analysis: str
    qualifies: bool
    reason: str


def eligibility(context: Context, records: Ingested, gauges: Ingested | None) -> list[Eligibility]:
    """One verdict an analysis. Reads the curves, and so raises InputError for a bad one."""
    daily = records.declared("daily_readings").set_index("date")
    subdaily = records.declared("subdaily_readings", ["time", "elevation_m", "storage_m3"]).set_index("time")
    has_curve = bool(load_curves(context, daily, subdaily).dated)
    method = context.settings.inflow_method
    inflow = _inflow_days(daily, has_curve, method)
    both = int(context.window((inflow & daily["outflow_m3s"].notna()).to_frame()).to_numpy().sum())
    balance = _inflow_days(daily, has_curve, "balance")
    stored, balanced = int(balance.sum()), int(context.window(balance.to_frame()).to_numpy().sum())
    flows = f"with inflow and release{_window_words(context)}"
    return [
        Eligibility("corrected_inflow", True, counted(int(inflow.sum()), "day"))
        if inflow.any()
        else Eligibility("corrected_inflow", False, f"needs {_INFLOW_NEEDS.get(method, _BALANCE_NEEDS)}"),
        _gauge_check(inflow, gauges, len({gauge.id for gauge in context.facility.gauges})),
        _enough("transfer_functions", both, FEWEST_TO_IDENTIFY, "day", flows),
        _enough("dominance", both, FEWEST_STEPS, "day", flows),
        _enough("signatures", both, FEWEST_DAYS, "day", flows),
        _enough(
            "release_rules",
            balanced,
            FEWEST_RULE_DAYS,
            "day",
            f"with release and storage{_window_words(context)}",
        ),
        *_monthly_models(context, records, daily, has_curve),
        _enough("outlooks", stored, FEWEST_OUTLOOK_DAYS, "day", "with release and storage"),
        _budgets(records, daily),
    ]


def _inflow_days(daily: pd.DataFrame, has_curve: bool, method: str) -> pd.Series:
    stored = daily["storage_m3"].notna() | (daily["elevation_m"].notna() & has_curve)
    balanced = stored & stored.shift(fill_value=False) & daily["outflow_m3s"].notna()
    reported = daily["inflow_m3s"].notna()
    return {"reported": reported, "auto": balanced | reported, "raw": balanced | reported}.get(
        method, balanced
    )


def _window_words(context: Context) -> str:
    return " in the fit window" if context.settings.fit_start or context.settings.fit_end else ""


def _enough(analysis: str, count: int, fewest: int, noun: str, having: str) -> Eligibility:
    reason = f"{counted(count, noun)} {having}"
    return Eligibility(analysis, count >= fewest, reason if count >= fewest else f"{reason}; needs {fewest}")


def _gauge_check(inflow: pd.Series, gauges: Ingested | None, listed: int) -> Eligibility:
    if gauges is None:
        return Eligibility("gauge check", False, "needs upstream gauges")
    reporting = gauges.declared("gauge_flows")["date"].value_counts()
    days = int(inflow[inflow.index.isin(reporting.index[reporting == listed])].sum())
    return _enough("gauge check", days, MIN_POINTS, "day", "with an inflow and every gauge")


def _monthly_models(
    context: Context, records: Ingested, daily: pd.DataFrame, has_curve: bool
) -> list[Eligibility]:
    months = context.window(monthly_values(daily, records.declared("monthly_readings").set_index("month")))
    has = months.notna()
    generating = (months["energy_mwh"] > 0) & (has["outflow_m3s"] | has["turbine_flow_m3s"])
    levels = has["elevation_m"] & has["start_elevation_m"]
    storages = has["storage_m3"] & has["start_storage_m3"]
    stored = storages | (levels & has_curve)
    balanced = (levels | (storages & has_curve)) & has["outflow_m3s"] & (has["inflow_m3s"] | stored)
    # Daily or finer power lets the plant be fitted within a single month.
    fewest = 1 if np.count_nonzero(daily["power_mw"] > 0) >= FEWEST_RUNNING else FEWEST_RUNNING
    where = _window_words(context)
    return [
        _enough(
            "production_regressions",
            int(generating.sum()),
            fewest,
            "whole month",
            f"with energy and release{where}",
        ),
        _enough(
            "head_regressions",
            int(balanced.sum()),
            FEWEST_FITTED,
            "whole month",
            f"with level, inflow and release{where}",
        ),
    ]


def _budgets(records: Ingested, daily: pd.DataFrame) -> Eligibility:
    days, months = (
        rows[["energy_mwh", "power_mw"]].notna().any(axis=1)
        for rows in (daily, records.declared("monthly_readings").set_index("month"))
    )
    count = max(int(days.sum()), int(months.index[months].days_in_month.to_numpy().sum()))
    return _enough("energy_budgets", count, WEEK_DAYS, "day", "with energy or power")
