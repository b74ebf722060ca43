"""Which days of a series to ask for again: the latest ones, and those that a short reply may have left out."""

from datetime import date, timedelta

import pandas as pd

from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.clients.base import Window, today
from hydro_assets.sources.agencies.conventions import cwms_step
from hydro_assets.sources.agencies.store import Status
from hydro_assets.sources.series import Step

# How long values stay open to change: a gauge's rating is reworked over months, and a year's generation
# is settled late in the next.
REFETCH_DAYS = {"subdaily": 30, "daily": 120, "monthly": 730}
# Most gaps are real, so asking for them every night would spend the quota for nothing.
GAP_CHECK_INTERVAL = timedelta(days=30)
# Values further apart than this have a whole day or month missing between them.
_GAP_DAYS = {"subdaily": 1.5, "daily": 1.5, "monthly": 45}


def whole_record(entry: AgencyEntry) -> Window:
    return Window(entry.start, today() + timedelta(days=1))


def is_loaded(entry: AgencyEntry, status: Status) -> bool:
    """Whether the whole record has been fetched as the entry now describes it. The user may move `start`."""
    if status.complete_to is None or not set(entry.codes_beyond_key) <= set(status.codes):
        return False
    return status.start == entry.start or bool(status.start and entry.start and status.start <= entry.start)


def trailing(entry: AgencyEntry, status: Status, values: pd.DataFrame, refetch_days: int | None) -> Window:
    whole = whole_record(entry)
    if values.empty or status.complete_to is None:
        return whole
    days = refetch_days or REFETCH_DAYS[step_of(entry, values)]
    start = date.fromordinal(max(status.complete_to.toordinal() - days, 1))
    return Window(max(start, entry.start or start), whole.end)


def gaps(entry: AgencyEntry, values: pd.DataFrame, before: date) -> Window | None:
    """From the first to the last gap that begins before a day. The time before the first value is one."""
    if values.empty:
        return None
    step = step_of(entry, values)
    first_day = pd.Timestamp(whole_record(entry).first_day(step))
    closes = values["time"][values["time"] >= first_day].drop_duplicates().sort_values()
    opens = closes.shift(fill_value=first_day - pd.Timedelta(days=1))
    is_gap = (closes - opens > pd.Timedelta(days=_GAP_DAYS[step])) & (opens < pd.Timestamp(before))
    if not is_gap.any():
        return None
    return Window(max(opens[is_gap].min(), first_day).date(), min(closes[is_gap].max().date(), before))


def is_gap_check_due(status: Status) -> bool:
    return status.gaps_checked is None or today() - status.gaps_checked >= GAP_CHECK_INTERVAL


def step_of(entry: AgencyEntry, values: pd.DataFrame) -> Step:
    return entry.fetched_step or cwms_step(values["series"].iloc[0])
