import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.production.combined import chained_relation, published_relation
from hydro_assets.analysis.production.study import POWER_UNITS, fit_study_head, fit_study_production

AREA_KM2 = 1000


@pytest.fixture
def months():
    """Twelve years that obey the study's two equations exactly, high above the sea."""
    rng = np.random.default_rng(1)
    index = pd.date_range("2001-01-01", periods=144, freq="MS")
    days = index.days_in_month.to_numpy()
    inflow, outflow = rng.uniform(300, 900, (2, len(index)))
    rain, evaporation = rng.uniform(0, 150, (2, len(index)))
    change = 0.01 + 0.8 * (rain - evaporation) / 1000 + 1.1 * (inflow - outflow) * 86_400 * days / 1e9
    level = 1100 + change.cumsum()
    power = 40 + 0.016 * level * outflow - 0.03 * level - 15 * outflow
    columns = {
        "inflow_m3s": inflow,
        "outflow_m3s": outflow,
        "precipitation_mm": rain,
        "evaporation_mm": evaporation,
    }
    return pd.DataFrame(columns, index).assign(
        elevation_m=level, start_elevation_m=level - change, energy_mwh=power * 12 * days
    )


def test_coefficients_come_back_in_the_published_form_for_every_month(months):
    production, head = fit_study_production(months), fit_study_head(months, AREA_KM2)
    for month in (None, *range(1, 13)):
        estimates = (list(fit.regressions[month].estimates.values()) for fit in (production, head))
        np.testing.assert_allclose(
            np.concatenate(list(estimates)), [40, 0.016, -0.03, -15, 0.01, 0.8, 1.1], 1e-5
        )


def test_r_is_the_plain_correlation_and_not_that_of_the_fit(months):
    january = months[months.index.month == 1]
    expected = january["energy_mwh"].corr(january["elevation_m"] * january["outflow_m3s"])
    row = fit_study_production(months).scores.set_index("month").loc[1]
    assert row["r"] == pytest.approx(expected)
    assert row["r"] < row["r2"] == pytest.approx(1)


def test_operating_hours_scale_the_coefficients_and_nothing_else(months):
    months["energy_mwh"] *= np.random.default_rng(2).uniform(0.9, 1.1, len(months))
    half, whole = fit_study_production(months, 12), fit_study_production(months, 24)
    pd.testing.assert_frame_equal(half.scores, whole.scores)
    estimates = [fit.coefficients(POWER_UNITS)[["estimate", "std_error"]] for fit in (half, whole)]
    np.testing.assert_allclose(estimates[0], 2 * estimates[1])


def test_too_few_points_and_missing_terms_are_stated(months):
    months["evaporation_mm"] = np.nan
    scores = fit_study_head(months[:36], AREA_KM2).scores
    assert scores["note"][0] == "evaporation is missing and left out"
    assert scores["note"][1].startswith("too few points: 3, where 5 are needed")
    assert scores["r2"][1:].isna().all()
    assert scores["r"].notna().all()


def test_chaining_gives_the_power_from_a_millimetre_on_the_lake(months):
    production, head = fit_study_production(months), fit_study_head(months, AREA_KM2)
    chained = chained_relation(production, head, months["start_elevation_m"])
    np.testing.assert_allclose(chained[["r2", "cv_r2"]], 1)
    assert chained["mw_per_mm"][0] == pytest.approx((0.016 * months["outflow_m3s"].mean() - 0.03) * 0.8e-3)


def test_the_published_relation_regresses_power_on_release_times_the_change(months):
    production, head = fit_study_production(months), fit_study_head(months, AREA_KM2)
    slope, intercept = np.polyfit(months["outflow_m3s"] * head.terms.sum(axis=1), production.response, 1)
    row = published_relation(production, head).iloc[0]
    assert (row["slope"], row["intercept_mw"]) == pytest.approx((slope, intercept))


def test_a_short_record_with_all_its_terms_combines_with_only_its_own_notes(months):
    production, head = fit_study_production(months[:30]), fit_study_head(months[:30], AREA_KM2)
    notes = published_relation(production, head)["note"]
    assert pd.isna(notes[0])
    assert notes[1:].str.startswith("too few points").all()
