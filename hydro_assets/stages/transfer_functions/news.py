"""Which stored changes of behaviour are news. That depends on today's date, so it is not stored with them."""

from datetime import date

import pandas as pd

NEWS_DAYS = 60
"""A record that is delivered once a month can be this far behind and still be the latest word on its plant."""


def is_news(last_date: date) -> bool:
    """Whether a change that was judged up to this day may be going on now."""
    return bool((pd.Timestamp(date.today()) - pd.Timestamp(last_date)).days <= NEWS_DAYS)


def is_another(since: date, last_seen: date | None) -> bool:
    """Whether a change began after the last day of the plant's previous alarm, and so is not that one again."""
    return last_seen is None or since > last_seen
