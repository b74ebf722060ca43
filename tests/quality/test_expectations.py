"""The short way into Great Expectations gives what its usual way gives."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hydro_assets.quality.expectations import Expectation, Frame

ON_FLOW = {"column": "flow"}
ASKED = [
    ("expect_column_values_to_be_between", ON_FLOW | {"min_value": -1, "max_value": 1.5, "strict_min": True}),
    ("expect_column_values_to_be_between", ON_FLOW | {"min_value": -1, "mostly": 0.8}),
    ("expect_column_max_to_be_between", ON_FLOW | {"max_value": 2}),
    ("expect_column_mean_to_be_between", ON_FLOW | {"min_value": 0}),
    ("expect_column_values_to_not_be_null", ON_FLOW),
    ("expect_column_values_to_be_increasing", ON_FLOW),
    ("expect_column_values_to_be_of_type", ON_FLOW | {"type_": "float64"}),
    ("expect_column_value_z_scores_to_be_less_than", ON_FLOW | {"threshold": 1.5, "double_sided": True}),
    ("expect_column_values_to_be_in_set", {"column": "model", "value_set": ["daily"]}),
    ("expect_column_distinct_values_to_equal_set", {"column": "model", "value_set": ["daily"]}),
    ("expect_column_pair_values_a_to_be_greater_than_b", {"column_A": "flow", "column_B": "spill"}),
    ("expect_compound_columns_to_be_unique", {"column_list": ["model", "spill"]}),
    ("expect_table_row_count_to_be_between", {"min_value": 10}),
]


def rows(count):
    rng = np.random.default_rng(count)
    flow = np.where(np.arange(count) == 3, np.nan, rng.normal(size=count))
    columns = {
        "flow": flow,
        "spill": rng.integers(-1, 2, count),
        "model": rng.choice(["daily", "hourly"], count),
    }
    return pd.DataFrame(columns, index=np.arange(count) + 100)


@pytest.mark.parametrize(("kind", "arguments"), ASKED)
def test_one_expectation_judges_frame_after_frame_as_the_library_would(kind, arguments):
    expectation = Expectation(kind, arguments)
    for count, detail in [(30, "BASIC"), (3, "BASIC"), (30, "BOOLEAN_ONLY"), (12, "COMPLETE")]:
        frame = Frame(rows(count))
        direct, usual = expectation.judge_directly(frame, detail), expectation.judge_as_usual(frame, detail)
        assert repr(direct) == repr(usual)  # as text, since a NaN equals nothing


def test_a_condition_chooses_the_same_rows_either_way():
    from great_expectations.expectations.row_conditions import Column

    arguments = ON_FLOW | {"min_value": 0, "row_condition": Column("model") == "daily"}
    expectation, frame = Expectation("expect_column_values_to_be_between", arguments), Frame(rows(30))
    direct = expectation.judge_directly(frame, "COMPLETE")
    assert direct == expectation.judge_as_usual(frame, "COMPLETE")
    failing = frame.rows.query("model == 'daily' and flow < 0")
    assert direct.result["unexpected_index_list"] == list(failing.index)


def test_a_release_without_the_short_way_still_judges(monkeypatch):
    monkeypatch.delattr(Frame, "metric")
    expectation = Expectation("expect_table_row_count_to_be_between", {"min_value": 10})
    judged = expectation.judge(Frame(rows(3)), "BASIC")
    assert (judged.success, judged.result, judged.fault) == (False, {"observed_value": 3}, None)


@pytest.mark.slow
def test_what_the_library_seldom_needs_is_loaded_only_when_it_does():
    program = """
import sys
import pandas as pd
from hydro_assets.quality.expectations import Expectation, Frame

shares = {"values": ["a", "b"], "weights": [0.5, 0.5]}
arguments = {"column": "kind", "partition_object": shares, "threshold": 0.1}
expectation = Expectation("expect_column_kl_divergence_to_be_less_than", arguments)
assert not {"altair", "scipy.stats"} & set(sys.modules)
assert expectation.judge(Frame(pd.DataFrame({"kind": list("abab")})), "BASIC").success
from scipy import stats
assert stats.__file__
"""
    subprocess.run([sys.executable, "-c", program], check=True)
