"""Merging a whole reply into the stored values, and telling what the agency changed."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from hydro_assets.sources.agencies.store import VALUES
from hydro_assets.sources.agencies.values import KEY, is_stated

_REVISABLE = ["value", "unit", "flag"]


@dataclass(frozen=True)
class Merge:
    values: pd.DataFrame
    revisions: pd.DataFrame
    """Changes that are not yet on record."""
    n_new: int


def with_withdrawals(fresh: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """The reply for one range of days, with an empty row for each stored value that it has dropped.

    Only a value between two of the reply's own counts as dropped. At either end its absence could as
    well be a short reply, so there it stays until the agency states a null or a later value.
    """
    span = fresh.groupby("series")["time"].agg(["min", "max"]).reindex(stored["series"])
    time = stored["time"].to_numpy()
    inside = stored[(time > span["min"].to_numpy()) & (time < span["max"].to_numpy())]
    blanks = inside.assign(value=float("nan"), flag="", text="", days_missing=0)
    # Of repeats in a reply, the last stands, unless it is a null and another is not.
    fresh = fresh.loc[is_stated(fresh).sort_values(kind="stable").index]
    columns = [name for name in VALUES.names if name != "primary"]
    return pd.concat([blanks[columns], fresh[columns]]).drop_duplicates(KEY, keep="last")


def merge(stored: pd.DataFrame, logged: pd.DataFrame, fresh: pd.DataFrame, now: datetime) -> Merge:
    """`logged` is the revisions on record, and `fresh` has at most one row for a series and time."""
    # Revisions are written before values. Measuring from the last one on record, where there is one,
    # means that a run killed between the two writes neither loses a change nor records it twice.
    last_logged = logged.rename(columns={f"new_{name}": name for name in _REVISABLE})[KEY + _REVISABLE]
    before = pd.concat([stored[KEY + _REVISABLE], last_logged]).drop_duplicates(KEY, keep="last")
    old, new = before.set_index(KEY).align(fresh.set_index(KEY)[_REVISABLE], join="inner", axis=0)
    same = (old["value"] == new["value"]) & (old["unit"] == new["unit"])
    same |= old["value"].isna() & new["value"].isna()
    changed = ~same | (old["flag"] != new["flag"])
    revisions = pd.concat([old[changed].add_prefix("old_"), new[changed].add_prefix("new_")], axis=1)

    values = pd.concat([stored.drop(columns="primary"), fresh]).drop_duplicates(KEY, keep="last")
    values = values[is_stated(values)].sort_values(KEY, ignore_index=True)
    n_new = (~values.set_index(KEY).index.isin(before.set_index(KEY).index)).sum()
    return Merge(values, revisions.sort_index().reset_index().assign(noticed=now), int(n_new))
