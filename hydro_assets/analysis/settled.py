"""The day up to which a record is used to choose models, so that one more day of data changes no model's shape."""

import pandas as pd

GRACE = pd.Timedelta(days=7)
"""The last readings can still be rejected or filled once the next ones arrive."""
LEAST_KEPT_SHARE = 0.75
"""Of a record's days. This binds only on a record of about a year or less."""


def settled_day(first: pd.Timestamp, last: pd.Timestamp) -> pd.Timestamp:
    """The last quarter's end that is a week or more before the record's `last` day.

    A short record cannot spare a quarter, so it settles at a month's end, and a very short one at its last day.
    """
    for period in ("Q", "M"):
        end = (last - GRACE + pd.Timedelta(days=1)).to_period(period).start_time - pd.Timedelta(days=1)
        if end - first >= LEAST_KEPT_SHARE * (last - first):
            return end
    return last
