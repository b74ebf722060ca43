from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from hydro_assets.analysis import CannotAnalyse, dominance, pairwise_dominance
from hydro_assets.analysis.importance import conditional_dominance


@pytest.fixture
def reference(shared_data):
    return lambda name, **options: pd.read_csv(shared_data / "reference/dominance" / f"{name}.csv", **options)


def correlated(seed, predictors=4, rows=120):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(rows, predictors + 1)) @ rng.normal(size=(predictors + 1, predictors + 1))
    return table[:, :-1], table[:, -1]


def winners(pairs, level):
    return set(pairs.index[pairs[level]])


def test_mtcars_matches_domir(reference):
    cars, published = reference("mtcars"), reference("mtcars_domir", index_col="predictor")
    X = cars[["am", "vs", "cyl"]]
    result = dominance(X, cars["mpg"])
    assert list(result) == ["individual", "interactional", "average_partial", "total", "percent"]
    columns = ["conditional_0_others", "conditional_2_others", "conditional_1_other", "general"]
    np.testing.assert_allclose(result.iloc[:, :4], published.loc[result.index, columns], atol=1e-7)
    np.testing.assert_allclose(result["percent"], 100 * published["standardized"], atol=1e-5)
    assert winners(pairwise_dominance(X, cars["mpg"]), "complete") == {("cyl", "am"), ("cyl", "vs")}


def test_attitude_matches_the_r_package(reference):
    X = reference("attitude")
    y = X.pop("rating")
    np.testing.assert_allclose(
        dominance(X, y)["total"], [0.371, 0.051, 0.156, 0.120, 0.007, 0.028], atol=5e-4
    )
    assert winners(pairwise_dominance(X, y), "complete") == {
        *(("complaints", other) for other in X.columns[1:]),
        *(("learning", other) for other in ("privileges", "raises", "critical", "advance")),
        ("privileges", "critical"),
        ("raises", "critical"),
    }


def test_azen_and_budescu(reference):
    correlations = reference("azen_budescu_2003_correlations", index_col=0)
    noise = np.random.default_rng(0).normal(size=(50, 5))
    uncorrelated = np.linalg.qr(noise - noise.mean(axis=0)).Q
    X = pd.DataFrame(uncorrelated @ np.linalg.cholesky(correlations).T, columns=correlations.columns)
    y = X.pop("y")
    published = reference("azen_budescu_2003_conditional", index_col=0)
    np.testing.assert_allclose(conditional_dominance(X, y).T, published, atol=5e-4)
    pairs = pairwise_dominance(X, y)
    decided = {("x1", "x2"), ("x1", "x3"), ("x1", "x4")}
    assert winners(pairs, "complete") == winners(pairs, "conditional") == decided
    assert winners(pairs, "general") == decided | {("x4", "x3"), ("x4", "x2"), ("x3", "x2")}


@pytest.mark.parametrize("predictors", [1, 2, 3, 4])
def test_total_is_the_r2_added_averaged_over_every_order_of_entry(predictors):
    X, y = correlated(predictors, predictors)
    orders = list(permutations(range(predictors)))
    added = np.zeros(predictors)
    for order in orders:
        r2 = [sm.OLS(y, sm.add_constant(X[:, order[: k + 1]])).fit().rsquared for k in range(predictors)]
        added[list(order)] += np.diff(r2, prepend=0)
    result = dominance(X, y)
    np.testing.assert_allclose(result["total"], added / len(orders), atol=1e-10)
    assert result["percent"].sum() == pytest.approx(100)
    assert result["average_partial"].isna().all() == (predictors < 3)
    assert len(pairwise_dominance(X, y)) == predictors * (predictors - 1)


@pytest.mark.parametrize("seed", range(10))
def test_each_level_of_dominance_implies_the_next_and_is_one_way(seed):
    pairs = pairwise_dominance(*correlated(seed, 5))
    general = winners(pairs, "general")
    assert winners(pairs, "complete") <= winners(pairs, "conditional") <= general
    assert not general & {(other, predictor) for predictor, other in general}


def test_units_offsets_and_column_order_do_not_matter():
    X, y = correlated(1)
    rescaled = X * [1e-200, -3, 1e200, 1] + [0, 0, 0, 1e6]
    np.testing.assert_allclose(dominance(rescaled[:, ::-1], 1e-9 * y)[::-1], dominance(X, y), atol=1e-7)


def test_rows_with_a_missing_value_are_left_out():
    X, y = correlated(2)
    expected = dominance(X[3:], y[3:])
    X[0, 1], X[1, 2], y[2] = np.nan, np.inf, np.nan
    np.testing.assert_allclose(dominance(X, y), expected)
    np.testing.assert_allclose(dominance(pd.DataFrame(X).astype("Float64"), pd.Series(y)), expected)


def test_pandas_inputs_are_matched_by_label():
    X, y = correlated(3)
    np.testing.assert_allclose(dominance(pd.DataFrame(X), pd.Series(y)[::-1]), dominance(X, y))


def test_a_constant_gets_nothing_and_copies_share_equally():
    X, y = correlated(4, 2)
    wide = pd.DataFrame(
        {"a": X[:, 0], "copy": 3 * X[:, 0] + 1, "b": X[:, 1], "sum": X.sum(axis=1), "flat": 0.1}
    )
    total = dominance(wide, y)["total"]
    assert total["flat"] == 0
    assert total["a"] == pytest.approx(total["copy"])
    assert total.sum() == pytest.approx(dominance(X, y)["total"].sum())
    pairs = pairwise_dominance(wide, y)
    assert not pairs.loc[[("a", "copy"), ("copy", "a")]].any(axis=None)
    assert pairs.loc["a", "flat"].all()


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (correlated(0)[0], np.full(120, 0.1), "never changes"),
        (*correlated(0, rows=5), "at least 6 rows"),
        (*correlated(0, predictors=21), "1 to 20 predictors"),
    ],
)
def test_unusable_data_get_a_reason(X, y, message):
    with pytest.raises(CannotAnalyse, match=message):
        dominance(X, y)


def test_unequal_lengths_are_refused():
    X, y = correlated(0)
    with pytest.raises(ValueError, match="each of the 120 rows"):
        dominance(X, y[1:])
