import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from hydro_assets.analysis.production.least_squares import regress
from hydro_assets.analysis.production.robust import HUBER, huber_fit
from hydro_assets.errors import CannotAnalyse


def test_longley_matches_the_certified_values(shared_data):
    data = pd.read_csv(shared_data / "reference/longley/longley.csv")
    certified = pd.read_csv(shared_data / "reference/longley/certified.csv")
    fit = regress(terms := data.drop(columns="y"), list(terms), data["y"], data["x6"])
    np.testing.assert_allclose(list(fit.estimates.values()), certified["estimate"], rtol=1e-10)
    np.testing.assert_allclose(list(fit.std_errors.values()), certified["standard_deviation"], rtol=1e-10)
    assert fit.r2 == pytest.approx(0.995479004577296, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_held_back_predictions_equal_refitting_without_each_group(seed):
    rng = np.random.default_rng(seed)
    terms = pd.DataFrame(rng.normal(5, 2, (40, 3)), columns=list("abc"))
    y, groups = terms @ [1, -2, 0] + rng.normal(size=40), rng.integers(6, size=40)
    design = sm.add_constant(terms)
    fit = regress(terms, list(terms), y, groups)
    for group in np.unique(groups):
        out = groups == group
        np.testing.assert_allclose(
            fit.held_back[out], sm.OLS(y[~out], design[~out]).fit().predict(design[out])
        )
    np.testing.assert_allclose(list(fit.p_values.values()), sm.OLS(y, design).fit().pvalues, atol=1e-9)


def test_one_group_gives_a_fit_but_no_cross_validation():
    fit = regress(pd.DataFrame({"a": [1.0, 2, 3, 4, 5]}), ["a"], [2, 4, 5, 8, 10], [2020] * 5)
    assert fit.r2 > 0.9
    assert np.isnan(fit.cv_r2)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"a": [1, 2, 4]}, "too few points: 3, where 4"),
        ({"a": [7.1] * 6}, "a never varies"),
        ({"a": range(6), "b": range(0, 12, 2)}, "independently"),
    ],
)
def test_a_regression_that_cannot_be_made_says_why(terms, reason):
    terms = pd.DataFrame(terms)
    with pytest.raises(CannotAnalyse, match=reason):
        regress(terms, list(terms), terms.index**2, terms.index)


def test_huber_fit_matches_statsmodels():
    rng = np.random.default_rng(0)
    design = sm.add_constant(rng.normal(size=(200, 2)))
    y = design @ [1, 2, 3] + rng.standard_t(2, 200)
    expected = sm.RLM(y, design, sm.robust.norms.HuberT(HUBER)).fit().params
    np.testing.assert_allclose(huber_fit(design, y, 1e-9), expected, atol=1e-3)
