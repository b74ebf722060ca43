"""The settled inflow is what the record up to the settled day gives, whatever is appended later."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.inflow.estimate import METHODS
from tests.inflow.test_stage import Run

pytestmark = pytest.mark.slow

SETTLED = pd.Timestamp("2021-03-31")
ZONE = 'timezone = "America/Denver"\n'


def noisy_record(step):
    """A lake whose level is noisy enough to give negative inflows, and whose storage is reported on and off."""
    rng = np.random.default_rng(0)
    name, first = ("date", "2020-06-01") if step == "D" else ("time", "2020-11-15")
    index = pd.date_range(first, "2021-04-25", freq=step, name=name, tz=None if step == "D" else "UTC")
    step_s = (index[1] - index[0]).total_seconds()
    inflow = 60 + 55 * np.sin(np.arange(len(index)) * step_s / 8e5)
    outflow = rng.uniform(20, 100, len(index))
    storage = 2e9 + np.cumsum(inflow - outflow) * step_s + rng.normal(0, 1e6, len(index))
    columns = {
        "outflow_m3s": outflow,
        "elevation_m": 280 + storage / 1e8 + rng.normal(0, 0.002, len(index)),
        "storage_m3": np.where(np.arange(len(index)) % 50 < 35, storage, np.nan),
        "inflow_m3s": np.where(
            np.arange(len(index)) % 100 < 60, inflow + rng.normal(0, 9, len(index)), np.nan
        ),
    }
    return pd.DataFrame(columns, index)


@pytest.fixture(scope="module", params=["D", "h"])
def nights(request, tmp_path_factory):
    """The step, and the record on two nights of one quarter, each with a folder that the methods share."""
    record = noisy_record(request.param)
    return request.param, [
        (tmp_path_factory.mktemp("night"), rows) for rows in (record[:"2021-04-12"], record)
    ]


@pytest.mark.parametrize("method", [*METHODS, "auto"])
def test_appended_days_leave_it_as_it_was(nights, method):
    step, keys = nights[0], f'{ZONE}settings.inflow_method = "{method}"'
    earlier, later = (Run(folder, keys, lake=rows) for folder, rows in nights[1])
    for before, after in ((earlier.days, later.days), (earlier.hours, later.hours)):
        settled = after["settled_inflow_m3s"].dropna()
        pd.testing.assert_series_equal(before["settled_inflow_m3s"].dropna(), settled, check_exact=True)
    assert later.days["settled_inflow_m3s"].last_valid_index() <= SETTLED
    assert later.days["settled_inflow_m3s"].count() == later.days["inflow_m3s"][:SETTLED].count()
    if method != "reported":
        assert not later.days["inflow_m3s"][:SETTLED].equals(earlier.days["inflow_m3s"][:SETTLED])
    if step == "h" and method != "reported":
        assert later.hours["settled_inflow_m3s"].last_valid_index() == pd.Timestamp("2021-04-01 06:00")


@pytest.mark.parametrize("method", ["smoother", "butterworth"])
def test_it_is_the_inflow_of_the_shorter_record(tmp_path, method):
    record, keys = noisy_record("D").drop(columns="inflow_m3s"), f'settings.inflow_method = "{method}"'
    shorter = Run(tmp_path, keys, lake=record[:SETTLED]).days["inflow_m3s"].dropna()
    settled = Run(tmp_path, keys, lake=record).days["settled_inflow_m3s"].dropna()
    pd.testing.assert_series_equal(settled, shorter, check_exact=True, check_names=False)


def test_a_revised_reading_is_not_hidden_by_the_kept_result(tmp_path):
    record, keys = noisy_record("D"), 'settings.inflow_method = "smoother"'
    before = Run(tmp_path, keys, lake=record).days["settled_inflow_m3s"]
    record.loc["2020-08-01", "outflow_m3s"] += 30
    after = Run(tmp_path, keys, lake=record).days["settled_inflow_m3s"]
    assert (after - before).sum() == pytest.approx(30, rel=0.05)


def test_a_record_of_a_few_days_is_settled_to_its_end(tmp_path):
    days = Run(tmp_path, lake=noisy_record("D")[:20]).days
    assert days["settled_inflow_m3s"].equals(days["inflow_m3s"])


def test_the_whole_record_serves_where_the_shorter_gives_no_curve(tmp_path):
    record = noisy_record("D").drop(columns="inflow_m3s")
    record.loc[:SETTLED, "storage_m3"] = np.nan
    record.loc["2021-04-01":, "storage_m3"] = 2e9 + (record["elevation_m"] - 300) * 1e8
    days = Run(tmp_path, lake=record).days
    assert days["settled_inflow_m3s"].count() > 0
    assert days["settled_inflow_m3s"].equals(days["inflow_m3s"].where(days.index <= SETTLED))
