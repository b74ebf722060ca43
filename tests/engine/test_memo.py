import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.settled import settled_day
from hydro_assets.stages.memo import Memo


@dataclass(frozen=True)
class Found:
    values: list[float]
    calls: int


class Counter:
    calls = 0

    def __call__(self):
        self.calls += 1
        return Found([0.1 + 0.2, math.nan, math.inf], self.calls)


def test_a_result_is_recalled_to_the_last_digit_until_anything_that_it_rests_on_changes(tmp_path):
    compute, frame = Counter(), pd.DataFrame({"flow": [1.0, np.nan], "note": ["a", None]})

    def calls(memo, *inputs):
        found = memo.recall("part", Found, inputs, compute)
        np.testing.assert_array_equal(found.values, [0.1 + 0.2, math.nan, math.inf])
        return found.calls

    memo = Memo(tmp_path, "v1")
    assert [calls(memo, frame, 3), calls(memo, frame.copy(), 3)] == [1, 1]
    assert calls(memo, frame, 4) == 2
    frame.loc[0, "flow"] = np.nextafter(1.0, 2.0)
    assert calls(memo, frame, 4) == 3
    assert calls(memo, frame.set_axis([5, 6]), 4) == 4
    assert [calls(memo), calls(Memo(tmp_path, "v2")), calls(Memo(tmp_path, "v2", afresh=True))] == [5, 6, 7]
    assert calls(Memo(tmp_path, "v2")) == 7


@pytest.mark.parametrize("damage", [lambda text: text[:-9], lambda text: text.replace("0.3", "0.4")])
def test_a_damaged_result_is_computed_again(tmp_path, damage):
    compute, memo, path = Counter(), Memo(tmp_path), tmp_path / "part.json"
    memo.recall("part", Found, (), compute)
    path.write_text(damage(path.read_text()))
    assert memo.recall("part", Found, (), compute).calls == 2


@pytest.mark.parametrize(
    ("first", "last", "settled"),
    [
        ("2010-01-01", "2020-04-06", "2019-12-31"),
        ("2010-01-01", "2020-04-07", "2020-03-31"),
        ("2010-01-01", "2020-06-30", "2020-03-31"),
        ("2020-01-01", "2020-06-20", "2020-05-31"),
        ("2020-01-01", "2020-02-25", "2020-02-25"),
    ],
)
def test_a_record_settles_at_the_end_of_a_quarter_unless_it_is_short(first, last, settled):
    assert settled_day(pd.Timestamp(first), pd.Timestamp(last)) == pd.Timestamp(settled)
