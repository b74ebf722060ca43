"""The study's relation from precipitation to power: as it is printed, and by chaining its two regressions."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array, correlation, r_squared
from hydro_assets.analysis.production.months import years_of
from hydro_assets.analysis.production.scores import FEWEST_SCORED, pooled_and_by_month, score_table
from hydro_assets.analysis.production.study import PRODUCT, WEATHER, StudyFit, fit_by_month

M_PER_MM = 1e-3


def published_relation(production: StudyFit, head: StudyFit) -> pd.DataFrame:
    """Power on release times the theoretical change in level."""
    outflow_m3s = production.terms["outflow"]
    product = outflow_m3s * head.terms.sum(axis=1).reindex(outflow_m3s.index)
    fit = fit_by_month(product.to_frame("slope"), production.response, product, head.note)
    outflow_m3s = outflow_m3s[fit.response.index]
    rows: list[dict] = []
    for month, chosen in pooled_and_by_month(fit.response):
        if month not in fit.regressions:
            rows.append({})
            continue
        intercept, slope = fit.regressions[month].coefficients.itertuples()
        rows.append(
            {
                "intercept_mw": intercept.estimate,
                "slope": slope.estimate,
                "slope_std_error": slope.std_error,
                "mw_per_mm": slope.estimate * outflow_m3s[chosen].mean() * M_PER_MM,
            }
        )
    return fit.scores.join(pd.DataFrame(rows, index=fit.scores.index))


def chained_relation(production: StudyFit, head: StudyFit, start_elevation_m: pd.Series) -> pd.DataFrame:
    """The production regression, at the level that the head regression predicts from the month's start."""
    rows = []
    subsets = zip(pooled_and_by_month(production.response), pooled_and_by_month(head.response), strict=True)
    for (month, in_power), (_, in_level) in subsets:
        terms, power_mw = production.terms[in_power], production.response[in_power].to_numpy()
        place = head.response.index[in_level].get_indexer(terms.index)
        both = place >= 0
        row = {"month": month, "n": int(both.sum())}
        if month not in production.regressions or month not in head.regressions or both.sum() < FEWEST_SCORED:
            rows.append(row | {"note": "too few points for the production or the head regression"})
            continue
        power, level = production.regressions[month], head.regressions[month]
        outflow_m3s = terms["outflow"].to_numpy()
        start_m = start_elevation_m[terms.index].to_numpy()
        estimates = power.coefficients["estimate"]
        mw_per_m = estimates["elevation"] + estimates[PRODUCT] * outflow_m3s
        # The regression is linear in the level, so an error in the level passes through its slope.
        level_error_m = start_m + level.fitted[place] - terms["elevation"].to_numpy()
        fitted = (power.fitted + mw_per_m * level_error_m)[both]
        held_back = _held_back(terms, power_mw, start_m + level.held_back[place])[both]
        m_per_mm = level.coefficients["estimate"].get(WEATHER, np.nan) * M_PER_MM
        scores = {
            "r": correlation(power_mw[both], fitted),
            "r2": r_squared(power_mw[both], fitted),
            "cv_r2": np.nan if np.isnan(power.cv_r2) else r_squared(power_mw[both], held_back),
            "mw_per_mm": mw_per_m[both].mean() * m_per_mm,
            "note": head.note,
        }
        rows.append(row | scores)
    return score_table(rows)


def _held_back(terms: pd.DataFrame, power_mw: Array, predicted_level_m: Array) -> Array:
    """Each year's power, by the production regression on the other years at the predicted level."""
    level_m, outflow_m3s = terms["elevation"].to_numpy(), terms["outflow"].to_numpy()
    flow = outflow_m3s / outflow_m3s.mean()

    def design(elevation_m: Array) -> Array:
        height = elevation_m - level_m.mean()
        return np.column_stack([np.ones(len(flow)), height * flow, height, flow])

    recorded, predicted, years = design(level_m), design(predicted_level_m), years_of(terms)
    result = np.empty(len(flow))
    for year in np.unique(years):
        out = years == year
        result[out] = predicted[out] @ np.linalg.lstsq(recorded[~out], power_mw[~out])[0]
    return result
