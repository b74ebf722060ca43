"""Writes the row by which a plant is compared with the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.operating_class import classify
from hydro_assets.analysis.signature import common_shares, weekly_profile_percent
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import MAIN_MODEL, windowed_flows
from hydro_assets.stages.context import Context, Outcome, Plot

HEADLINE = ("operating_class", "leading_predictor", "storage_days", "weekly_cycling_percent")


def run(context: Context) -> Outcome:
    """Every facility gets a row, so that one whose records cannot tell still says why."""
    flows = windowed_flows(context)
    known = flows.dropna()
    verdict = classify(flows["inflow"], flows["outflow"])
    row: dict[str, Any] = {
        "operating_class": verdict.operating_class,
        "reason": verdict.reason,
        "storage_days": verdict.storage_days,
        "mean_inflow_m3s": known["inflow"].mean(),
        "mean_outflow_m3s": known["outflow"].mean(),
        "n": len(known),
        **_response(context),
    }
    skipped, plot = {}, None
    try:
        row |= _share_columns(common_shares(flows))
    except CannotAnalyse as why:
        skipped["shares"] = str(why)
    try:
        profile = weekly_profile_percent(flows["outflow"])
        row["weekly_cycling_percent"] = np.ptp(profile)
        lines = profile.rename_axis("day of the week, from Monday = 0").to_frame("release")
        plot = Plot("Release above that of the week around it [% of the mean]", lines)
    except CannotAnalyse as why:
        skipped["weekly_cycling"] = str(why)
    summary = f"{verdict.operating_class}: {verdict.reason}"
    return Outcome({"signatures": pd.DataFrame([row])}, summary, skipped, _headline(row), plot)


def _response(context: Context) -> dict[str, float]:
    fits = context.read("transfer_functions").set_index("model")
    if MAIN_MODEL not in fits.index:
        return {}
    return {"gain": fits.at[MAIN_MODEL, "gain"], "mean_lag_days": fits.at[MAIN_MODEL, "mean_lag"]}


def _share_columns(shares: pd.DataFrame) -> dict[str, Any]:
    columns = {"leading_predictor": shares["percent"].idxmax()}
    for term, percent, low, high in shares.itertuples():
        columns |= {f"{term}_percent": percent, f"{term}_low_percent": low, f"{term}_high_percent": high}
    return columns


def _headline(row: Mapping[str, Any]) -> dict[str, str | float]:
    shown = {name: row[name] for name in HEADLINE if pd.notna(row.get(name))}
    return {
        name: value if isinstance(value, str) else round(float(value), 1) for name, value in shown.items()
    }
