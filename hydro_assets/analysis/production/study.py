"""The Missouri study's regressions, as published, in SI units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Regression, correlation, regress
from hydro_assets.analysis.production.months import DAY_S, days_in, years_of
from hydro_assets.analysis.production.scores import (
    NO_YEAR_TO_SPARE,
    joined,
    pooled_and_by_month,
    score_table,
)
from hydro_assets.errors import CannotAnalyse

PRODUCT, WEATHER, FLOW = "elevation_x_outflow", "precipitation_minus_evaporation", "net_flow_depth"
POWER_UNITS = {"intercept": "MW", PRODUCT: "MW per m4/s", "elevation": "MW/m", "outflow": "MW per m3/s"}
LEVEL_UNITS = {"intercept": "m", WEATHER: "m/m", FLOW: "m/m"}
LEAST_WEATHER_SHARE = 0.5
"""A weather term is left out, in place of the months that lack it, when it covers less than this share."""


@dataclass(frozen=True)
class StudyFit:
    """One regression, fitted to all months (key None) and to each calendar month."""

    scores: pd.DataFrame
    """`month`, `n`, `r`, `r2`, `cv_r2` and `note`."""
    regressions: dict[int | None, Regression]
    """Only those that could be fitted."""
    terms: pd.DataFrame
    response: pd.Series
    note: str | None
    """What holds for every row, such as a missing term."""

    @property
    def fitted(self) -> pd.Series:
        """By the regression on all months."""
        pooled = self.regressions.get(None)
        return pd.Series(pooled.fitted if pooled else np.nan, self.response.index, float)

    def coefficients(self, units: dict[str, str]) -> pd.DataFrame:
        rows = [
            (month, term, estimate, fit.std_errors[term], fit.p_values[term], units[term])
            for month, fit in self.regressions.items()
            for term, estimate in fit.estimates.items()
        ]
        columns = ["month", "term", "estimate", "std_error", "p_value", "unit"]
        return pd.DataFrame(rows, columns=columns).astype({"month": "Int64"})


def fit_study_production(months: pd.DataFrame, operating_hours: float = 12) -> StudyFit:
    """Power on 1, H*Q, H and Q, where H is the end-of-month level. r is between power and H*Q."""
    terms = production_terms(months["elevation_m"], months["outflow_m3s"])
    power_mw = months["energy_mwh"] / (operating_hours * days_in(months))
    return fit_by_month(terms, power_mw, terms[PRODUCT])


def production_terms(elevation_m: pd.Series, outflow_m3s: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {PRODUCT: elevation_m * outflow_m3s, "elevation": elevation_m, "outflow": outflow_m3s}
    )


def fit_study_head(months: pd.DataFrame, area_km2: float) -> StudyFit:
    """Change in level on 1, P - E and (inflow - outflow) / area. r is between it and the terms' sum."""
    change_m = months["elevation_m"] - months["start_elevation_m"]
    net_m3 = (months["inflow_m3s"] - months["outflow_m3s"]) * DAY_S * days_in(months)
    terms = pd.DataFrame({FLOW: net_m3 / (1e6 * area_km2)})
    usable = months[change_m.notna() & net_m3.notna()]
    depths_m, notes = [], []
    for name, sign in (("precipitation", 1), ("evaporation", -1)):
        covered = usable[f"{name}_mm"].count()
        if covered and covered >= LEAST_WEATHER_SHARE * len(usable):
            depths_m.append(sign * months[f"{name}_mm"] / 1000)
        else:
            extent = f"in only {covered} of {len(usable)} months" if covered else "missing"
            notes.append(f"{name} is {extent} and left out")
    if depths_m:
        terms.insert(0, WEATHER, sum(depths_m))
    return fit_by_month(terms, change_m, terms.sum(axis=1), joined(*notes))


def fit_by_month(
    terms: pd.DataFrame, response: pd.Series, theoretical: pd.Series, note: str | None = None
) -> StudyFit:
    whole = terms.notna().all(axis=1) & response.notna()
    terms, response = terms[whole], response[whole]
    y, theory, years = response.to_numpy(), theoretical[whole].to_numpy(), years_of(response)
    x, names = terms.to_numpy(float), list(terms)
    rows, regressions = [], {}
    for month, chosen in pooled_and_by_month(response):
        row: dict[str, object] = {
            "month": month,
            "n": int(chosen.sum()),
            "r": correlation(y[chosen], theory[chosen]),
        }
        try:
            fit = regressions[month] = regress(x[chosen], names, y[chosen], years[chosen])
        except CannotAnalyse as reason:
            rows.append(row | {"r2": np.nan, "cv_r2": np.nan, "note": joined(str(reason), note)})
        else:
            remark = NO_YEAR_TO_SPARE if np.isnan(fit.cv_r2) else None
            rows.append(row | {"r2": fit.r2, "cv_r2": fit.cv_r2, "note": joined(remark, note)})
    return StudyFit(score_table(rows), regressions, terms, response, note)
