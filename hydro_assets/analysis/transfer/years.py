"""Dry, normal and wet years, each fitted apart."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.kernel import Mask
from hydro_assets.analysis.inflow.water_years import water_year
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.selection import Specification
from hydro_assets.errors import CannotAnalyse

YEAR_TYPES = ("dry", "normal", "wet")
YEAR_MODELS = tuple(f"{year_type}_years" for year_type in YEAR_TYPES)
"""The names of their models, which have the daily model's terms and choose none of their own."""
_FEWEST_DAYS = 330
"""A year that lacks more than about a month may have lost its wet season."""


def classify_years(inflow: pd.Series, start_month: int) -> pd.DataFrame:
    """By nearly complete water year: its `mean` inflow, and its `year_type`, by thirds of those means."""
    years = inflow.groupby(water_year(pd.DatetimeIndex(inflow.index), start_month)).agg(["mean", "count"])
    means = years["mean"][years["count"] >= _FEWEST_DAYS]
    if len(means) < len(YEAR_TYPES):
        raise CannotAnalyse(
            f"Dry, normal and wet years need 3 water years with {_FEWEST_DAYS} days of inflow each; "
            f"the fitted span has {len(means)}."
        )
    third = ((means.rank(method="first") - 0.5) * len(YEAR_TYPES) / len(means)).astype(int)
    return pd.DataFrame({"mean": means, "year_type": np.array(YEAR_TYPES)[third]}).rename_axis("water_year")


def refit(fit: TransferFit, steps: Mask) -> TransferFit:
    """The same terms fitted on these steps alone, so that the coefficients can be compared."""
    record = fit.record.keeping(steps)
    record.check()
    return Specification.of(fit.estimate, record.names).fit(record)
