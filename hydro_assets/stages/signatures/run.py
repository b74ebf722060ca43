"""Writes the row by which a plant is compared with the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hydro_assets.analysis.operating_class import classify
from hydro_assets.analysis.signature import common_shares, weekly_chance_share, weekly_profile_percent
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import MAIN_MODEL, windowed_flows
from hydro_assets.stages.common.withholding import review
from hydro_assets.stages.context import Context, Outcome, Plot
from hydro_assets.stages.signatures import STAGE

HEADLINE = ("operating_class", "leading_predictor", "storage_days", "weekly_cycling_percent")
DAY_S = 86_400
_RESPONSE = {"gain": "gain", "mean_lag": "mean_lag_days"}
"""Columns of the daily transfer function, and their names in the signature."""


def run(context: Context) -> Outcome:
    """Every facility gets a row, so that one whose records cannot tell still says why."""
    flows = windowed_flows(context)
    known = flows.dropna()
    storage_m3 = context.window(
        context.read("corrected_inflow", columns=["date", "storage_m3"]).set_index("date")
    )
    verdict = classify(flows["inflow"], flows["outflow"], storage=storage_m3["storage_m3"] / DAY_S)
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
        row["weekly_chance_share"] = weekly_chance_share(flows["outflow"])
        lines = profile.rename_axis("day of the week, from Monday = 0").to_frame("release")
        plot = Plot("Release above that of the week around it [% of the mean]", lines)
    except CannotAnalyse as why:
        skipped["weekly_cycling"] = str(why)
    unstated = _withheld_response(context)
    if verdict.operating_class == "undetermined":
        unstated["storage_days"] = verdict.reason
    checked = review(context, STAGE, {"signatures": pd.DataFrame([row])}, unstated=unstated)
    row = checked.tables["signatures"].iloc[0].to_dict()
    summary = f"{row['operating_class']}: {row['reason']}"
    plot = None if "weekly_cycling_percent" in checked.reasons else plot
    return Outcome(checked.tables, summary, skipped, _headline(row), plot)


def _withheld_response(context: Context) -> dict[str, str]:
    """The transfer function's reasons, for its figures that the signature repeats."""
    rows = context.read("withheld", columns=["analysis", "model", "figure", "reason"])
    return {
        _RESPONSE[figure]: reason
        for analysis, model, figure, reason in rows.to_numpy()
        if (analysis, model) == ("transfer_functions", MAIN_MODEL) and figure in _RESPONSE
    }


def _response(context: Context) -> dict[str, float]:
    for model, *figures in context.read("transfer_functions", columns=["model", *_RESPONSE]).to_numpy():
        if model == MAIN_MODEL:
            return dict(zip(_RESPONSE.values(), figures, strict=True))
    return {}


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
