import numpy as np
import pandas as pd

from hydro_assets.analysis import dominance
from tests.oracle.client import NO_ORACLE, ORACLE_PYTHON, ask_oracle
from tests.support import require


def test_every_statistic_matches_the_dominance_analysis_package():
    require(ORACLE_PYTHON, NO_ORACLE)
    rng = np.random.default_rng(0)
    tables = [
        pd.DataFrame(rng.normal(size=(200, size)) @ rng.normal(size=(size, size))).add_prefix("v")
        for size in (4, 5, 7)  # with two predictors, the package leaves its totals blank
    ]
    for table, (theirs, _) in zip(tables, ask_oracle(tables), strict=True):
        ours = dominance(table.iloc[:, :-1], table.iloc[:, -1])
        np.testing.assert_allclose(ours, theirs.loc[ours.index, ours.columns], rtol=0, atol=1e-9)
