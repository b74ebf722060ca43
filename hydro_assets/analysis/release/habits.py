"""The rule's answer to a flood and to the weekend, in terms that an operator would use."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.release import kernel
from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.release.terms import BASES, YEAR_DAYS, Drivers
from hydro_assets.analysis.resample import DAY_S, Floats

FLOOD_DAYS = 3
FOLLOWED_DAYS = 30
_MID_MONTH_DAYS = BASES["month"].argmax(axis=0)


def flood_response(rule: ReleaseRule, record: LakeRecord) -> pd.DataFrame:
    """By month: the per cent of a flood that has been released by its last day, and within a month of its first.

    The flood adds `flood_m3s` to the usual inflow for three days from mid-month, and finds the lake on its guide.
    It is the rise from the record's mean inflow to that of its wettest 1% of days, and at least the mean release.
    """
    inflow_m3s = record.inflow_m3s[record.usable]
    flood_m3s = max(float(np.quantile(inflow_m3s, 0.99) - inflow_m3s.mean()), rule.limits.flow_scale_m3s)
    places = (_MID_MONTH_DAYS[:, None] + np.arange(FOLLOWED_DAYS)) % YEAR_DAYS
    usual_m3s = (BASES["month"] @ rule.usual_inflow_m3s)[places]
    starts_m3, courses_m3s = np.full((2, *places.shape), np.nan)
    starts_m3[:, 0], courses_m3s[:, 0] = (
        rule.parameters["guide_storage_m3"],
        rule.by_month["base_release_m3s"],
    )

    def released_m3(inflow_m3s: Floats) -> Floats:
        drivers = Drivers(places, np.arange(FOLLOWED_DAYS) % 7, rule.signals(places, inflow_m3s))
        return DAY_S * rule.route(drivers, inflow_m3s, starts_m3, courses_m3s)[0].cumsum(axis=1)

    flood = flood_m3s * (np.arange(FOLLOWED_DAYS) < FLOOD_DAYS)
    passed = 100 * (released_m3(usual_m3s + flood) - released_m3(usual_m3s)) / (DAY_S * flood.sum())
    columns = {
        "flood_m3s": flood_m3s,
        "flood_passed_at_once_percent": passed[:, FLOOD_DAYS - 1],
        "flood_passed_in_month_percent": passed[:, -1],
    }
    return pd.DataFrame(columns, rule.by_month.index)


def weekly_pattern(rule: ReleaseRule) -> pd.Series:
    """By ISO weekday, Monday being 1: the per cent by which release departs from the week's, at the mean flow."""
    shares = BASES["weekday"] @ rule.parameters["weekday_share"] / (1 + kernel.WEEKDAY_FADING)
    return pd.Series(100 * shares, pd.RangeIndex(1, 8, name="weekday"), name="departure_percent")
