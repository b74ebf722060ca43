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
    released_m3s = outflow_m3s[fit.response.index].to_numpy()
    rows: list[dict] = []
    for month, chosen in pooled_and_by_month(fit.response):
        if month not in fit.regressions:
            rows.append({})
            continue
        line = fit.regressions[month]
        rows.append(
            {
                "intercept_mw": line.estimates["intercept"],
                "slope": line.estimates["slope"],
                "slope_std_error": line.std_errors["slope"],
                "mw_per_mm": line.estimates["slope"] * released_m3s[chosen].mean() * M_PER_MM,
            }
        )
    return fit.scores.join(pd.DataFrame(rows, index=fit.scores.index))


def chained_relation(production: StudyFit, head: StudyFit, start_elevation_m: pd.Series) -> pd.DataFrame:
    """The production regression, at the level that the head regression predicts from the month's start."""
    recorded = np.array(
        [
            production.response,
            production.terms["outflow"],
            production.terms["elevation"],
            start_elevation_m[production.terms.index],
            years_of(production.response),
        ]
    )
    head_rows = head.response.index.get_indexer(production.terms.index)
    rows = []
    subsets = zip(pooled_and_by_month(production.response), pooled_and_by_month(head.response), strict=True)
    for (month, in_power), (_, in_level) in subsets:
        power_mw, outflow_m3s, level_m, start_m, years = recorded[:, in_power]
        both = head_rows[in_power] >= 0
        row = {"month": month, "n": int(both.sum())}
        if month not in production.regressions or month not in head.regressions or both.sum() < FEWEST_SCORED:
            rows.append(row | {"note": "too few points for the production or the head regression"})
            continue
        power, level = production.regressions[month], head.regressions[month]
        place = (np.cumsum(in_level) - 1)[head_rows[in_power]]
        mw_per_m = power.estimates["elevation"] + power.estimates[PRODUCT] * outflow_m3s
        # The regression is linear in the level, so an error in the level passes through its slope.
        fitted = (power.fitted + mw_per_m * (start_m + level.fitted[place] - level_m))[both]
        held_back = _held_back(power_mw, outflow_m3s, level_m, start_m + level.held_back[place], years)[both]
        m_per_mm = level.estimates.get(WEATHER, np.nan) * M_PER_MM
        scores = {
            "r": correlation(power_mw[both], fitted),
            "r2": r_squared(power_mw[both], fitted),
            "cv_r2": np.nan if np.isnan(power.cv_r2) else r_squared(power_mw[both], held_back),
            "mw_per_mm": mw_per_m[both].mean() * m_per_mm,
            "note": head.note,
        }
        rows.append(row | scores)
    return score_table(rows)


def _held_back(
    power_mw: Array, outflow_m3s: Array, level_m: Array, predicted_level_m: Array, years: Array
) -> Array:
    """Each year's power, by the production regression on the other years at the predicted level."""
    flow = outflow_m3s / outflow_m3s.mean()

    def design(elevation_m: Array) -> Array:
        height = elevation_m - level_m.mean()
        return np.column_stack([np.ones(len(flow)), height * flow, height, flow])

    labels, fold = np.unique(years, return_inverse=True)
    kept = fold != np.arange(len(labels))[:, None]
    # A row of zeros counts for nothing, so all the folds are solved at once.
    coefficients = (
        np.linalg.pinv(design(level_m) * kept[:, :, None], rtol=len(flow) * np.finfo(float).eps) @ power_mw
    )
    return (design(predicted_level_m) * coefficients[fold]).sum(axis=1)
