"""A plant's fitted power model, to and from its rows in `production_terms`."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.daily_power import DailyPower
from hydro_assets.analysis.production.plant import PowerModel
from hydro_assets.stages.context import Context

BY_MONTH = ("spill_share", "fixed_spill_m3s")
NO_MODEL = "The plant has no production model, which needs records of energy or power beside the release."


def stored_power(context: Context, facility_id: str | None = None) -> tuple[DailyPower | None, str | None]:
    """The plant's model and None, or else None and a sentence on why there is no model to use.

    A stage that calls this must list `production_regressions` among those that it needs or uses.
    """
    withheld = context.read("withheld", facility_id, ["analysis", "figure", "reason"]).to_numpy()
    reasons = {
        figure: reason for analysis, figure, reason in withheld if analysis == "production_regressions"
    }
    if "mw_per_m3s" in reasons:
        return None, reasons["mw_per_m3s"]
    terms = dict(context.read("production_terms", facility_id, ["term", "term_value"]).to_numpy())
    if not terms:
        return None, NO_MODEL
    usual_level_m, uses_level = terms.pop("usual_level_m"), bool(terms.pop("uses_level"))
    by_month = {name: np.array([terms.pop(term) for term in _monthly(name)]) for name in BY_MONTH}
    if pd.isna(terms["generator_limit_mw"]):
        terms["generator_limit_mw"] = np.inf
    model = PowerModel(**terms | by_month | {"limit_reached": bool(terms["limit_reached"])})
    return DailyPower(model, usual_level_m, uses_level, reasons.get("spill_m3s")), None


def term_rows(plant: DailyPower) -> pd.DataFrame:
    """The rows of `production_terms`. An infinite limit is stored as null."""
    terms = asdict(plant.model) | {"usual_level_m": plant.usual_level_m, "uses_level": plant.uses_level}
    for name in BY_MONTH:
        terms |= dict(zip(_monthly(name), terms.pop(name), strict=True))
    values = pd.Series(terms, dtype=float).replace(np.inf, np.nan)
    return values.rename_axis("term").reset_index(name="term_value")


def _monthly(name: str) -> list[str]:
    return [f"month_{month:02}_{name}" for month in range(1, 13)]
