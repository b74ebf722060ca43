"""The alarm for a change of behaviour, on plants whose rules are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.transfer.change import assess
from hydro_assets.analysis.transfer.model import fit_transfer
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.transfer_functions.changes import behaviour_changes
from tests.transfer.changing import PLANTED, simulated_plant

CHANGED_DAYS = 70


def fitted(record):
    return fit_transfer(record.inputs["x"], record.output, (1, 1, 0), weekdays=True)


def planted(name, stores=False, seed=1):
    record = simulated_plant(seed, stores=stores)
    release = PLANTED[name][1](record.inputs["x"], record.output, record.days, np.random.default_rng(0))
    return record, replace(record, output=np.r_[record.output[:-CHANGED_DAYS], release[-CHANGED_DAYS:]])


def row_of(record):
    return behaviour_changes(fitted(record)).iloc[0]


@pytest.fixture(scope="module")
def response():
    return fitted(simulated_plant(1)).response


@pytest.mark.parametrize("name", [name for name in PLANTED if name != "three days later"])
def test_a_planted_change_is_named_and_dated_though_the_fit_has_seen_it(name):
    """At two plants of three, since one that changes in a very wet spell gets the benefit of the doubt."""
    stores = name in ("follows the inflow", "smoothed over a week")
    rows = pd.DataFrame([row_of(planted(name, stores, seed)[1]) for seed in (1, 2, 3)])
    found = rows[rows["changed"]]
    assert list(found["kind"]) in ([PLANTED[name][0]] * 2, [PLANTED[name][0]] * 3)
    onset = rows["last_date"].iloc[0] - pd.Timedelta(days=CHANGED_DAYS - 1)
    assert (found["since"] - onset).abs().max().days <= 21


def test_a_weir_that_begins_to_pass_its_inflow_late_is_slower():
    record = simulated_plant(2)
    release = record.inputs["x"] * np.random.default_rng(0).lognormal(0, 0.02, record.days.size)
    release[-CHANGED_DAYS:] = np.roll(release, 3)[-CHANGED_DAYS:]
    row = row_of(replace(record, output=release))
    assert row["kind"] == "slower_response"
    assert row["usual"] > 85 and row["observed"] < 15


def test_the_figures_are_those_that_were_planted():
    record, changed = planted("30% less release")
    row = row_of(changed)
    assert row["usual"] == pytest.approx(
        np.median(record.output[-CHANGED_DAYS:].reshape(-1, 7).mean(1)), 0.05
    )
    assert row["description"].startswith(
        "From about 16 Oct 2006 to 24 Dec 2006, the last day judged, it released less"
    )
    assert row["observed"] / row["usual"] == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("stores", [False, True])
def test_unchanged_plants_are_left_in_peace(stores):
    records = [simulated_plant(seed, years=8, stores=stores) for seed in range(100, 103)]
    fits = [(record, fitted(record.between(0, 5 * 364)).response) for record in records]
    found = [assess(each.between(0, end), fit) for each, fit in fits for end in range(5 * 364, 8 * 364, 98)]
    assert sum(each.change is not None for each in found) <= 1


@pytest.mark.parametrize("factor", [0.1, 6])
def test_a_record_drought_or_flood_that_is_passed_as_usual_is_no_change(response, factor):
    record = simulated_plant(1)
    scale = np.interp(record.days, record.days[[-CHANGED_DAYS - 10, -CHANGED_DAYS]], [1, factor])
    extreme = replace(record, output=record.output * scale, inputs={"x": record.inputs["x"] * scale})
    assert assess(extreme, response).change is None


def test_neither_the_unit_nor_an_unfinished_week_matters(response):
    record = planted("30% less release")[1]
    whole = assess(record.between(0, -7), response)
    assert assess(record.between(0, -3), response) == whole
    in_cfs = replace(record, output=record.output * 35.3, inputs={"x": record.inputs["x"] * 35.3})
    assert assess(in_cfs.between(0, -7), response).score == pytest.approx(whole.score)


def test_scattered_gaps_do_not_hide_a_change(response):
    record = planted("30% less release")[1]
    assert assess(record.keeping(record.days % 11 > 0), response).change


def test_what_cannot_be_told_is_null_with_its_reason(response):
    record = simulated_plant(1)
    row = row_of(record.between(0, 730))
    assert "changed" not in row
    assert "too short" in row["description"]
    with pytest.raises(CannotAnalyse, match="Too many days lack"):
        assess(record.keeping((record.days < record.days[-80]) | (record.days > record.days[-8])), response)
    with pytest.raises(CannotAnalyse, match="Nothing was released"):
        assess(replace(record, output=0 * record.output), response)
