"""The rows of the regression tables: one for all months, and one for each calendar month."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.production.least_squares import correlation, r_squared
from hydro_assets.analysis.production.months import calendar_months

FEWEST_SCORED = 3
NO_YEAR_TO_SPARE = "too few years to leave one out"


def pooled_and_by_month(rows: pd.DataFrame | pd.Series) -> Iterator[tuple[int | None, NDArray[np.bool_]]]:
    yield None, np.ones(len(rows), bool)
    months = calendar_months(rows)
    for month in range(1, 13):
        yield month, months == month


def score_table(rows: list[dict]) -> pd.DataFrame:
    return pd.DataFrame(rows).astype({"month": "Int64"})


def annotated(scores: pd.DataFrame, model: str, *notes: str | None) -> pd.DataFrame:
    """The rows under the model's name, with further notes on each."""
    own = [note if isinstance(note, str) else None for note in scores["note"]]
    return scores.assign(model=model, note=[joined(note, *notes) for note in own])


def pooled_scores(scores: pd.DataFrame) -> dict[str, float]:
    """The figures for all months that exist, rounded for display and named after their model."""
    pooled = np.flatnonzero(scores["month"].isna())
    return {
        f"{scores['model'].iloc[row]}_{name}": round(float(value), 3)
        for row in pooled
        for name in ("r", "cv_r2")
        if pd.notna(value := scores[name].iloc[row])
    }


def skill_r2(scores: pd.DataFrame) -> float:
    """One model's R2 on years left out. Without it, that of the fit itself, which it would hardly exceed."""
    return float(scores["cv_r2"].fillna(scores["r2"]).iloc[0])


def joined(*notes: str | None) -> str | None:
    return "; ".join(note for note in notes if note) or None


def score_months(actual: pd.Series, fitted: pd.Series, held_back: pd.Series) -> pd.DataFrame:
    """How one model, fitted on all months, does on them all and on each calendar month."""
    rows = []
    for month, chosen in pooled_and_by_month(actual):
        y, fit, unseen = (series.to_numpy()[chosen] for series in (actual, fitted, held_back))
        row: dict[str, object] = {"month": month, "n": len(y), "r": np.nan, "r2": np.nan, "cv_r2": np.nan}
        if len(y) < FEWEST_SCORED:
            rows.append(row | {"note": f"too few points: {len(y)}, where {FEWEST_SCORED} are needed"})
            continue
        row |= {"r": correlation(y, fit), "r2": r_squared(y, fit), "cv_r2": r_squared(y, unseen)}
        rows.append(row | {"note": NO_YEAR_TO_SPARE if np.isnan(unseen).any() else None})
    return score_table(rows)
