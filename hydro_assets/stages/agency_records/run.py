"""Refresh the facility's agency series. An outage marks a series stale, and fails nothing."""

from datetime import date

import pandas as pd

from hydro_assets.errors import CannotAnalyse, UsageError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import make_client
from hydro_assets.sources.agencies.clients.base import Window, today
from hydro_assets.sources.agencies.refresh import Refresh, refresh
from hydro_assets.stages.context import Context, Fetch, Outcome


def run(context: Context) -> Outcome:
    entries = _distinct(context.facility.agency_entries)
    if not entries:
        raise CannotAnalyse("The facility names no agency series, so there is nothing to fetch.")
    cache, backfill = context.home.sources(context.facility.id), _backfill(context.fetch)
    clients = {e.source: context.fetch.clients.get(e.source) or make_client(e.source) for e in entries}
    done = [refresh(e, clients[e.source], cache, context.settings.refetch_days, backfill) for e in entries]
    stale = [one for one in done if one.stale]
    n_new, n_revised = sum(one.n_new for one in done), sum(one.n_revised for one in done)
    n_current = len(done) - len(stale)
    summary = f"{n_current} of {len(done)} series refreshed: {n_new:,} new values, {n_revised:,} revised."
    return Outcome(
        {
            "source_status": pd.DataFrame(map(_status, done)),
            "source_revisions": pd.concat(map(_revisions, done), ignore_index=True),
        },
        f"{summary} {len(stale)} stale; see source_status. {stale[0].reason}" if stale else summary,
        headline={"series": len(done), "stale": len(stale), "new_values": n_new, "revised_values": n_revised},
        outages=tuple(str(one.reason) for one in stale),
    )


def _distinct(entries: list[AgencyEntry]) -> list[AgencyEntry]:
    """Entries that share a store are fetched once, from the earliest of their starts."""

    def first_day(entry: AgencyEntry) -> date:
        return Window(entry.start, today()).first_day(entry.fetched_step)

    return [
        min((entry for entry in entries if entry.key == key), key=first_day)
        for key in dict.fromkeys(entry.key for entry in entries)
    ]


def _backfill(fetch: Fetch) -> Window | None:
    if not (fetch.start or fetch.end):
        return None
    end = min(fetch.end or today(), today())
    if fetch.start and fetch.start > end:
        raise UsageError(f"The range to backfill starts on {fetch.start}, after {end}. Start it earlier.")
    return Window(fetch.start, end)


def _status(done: Refresh) -> dict[str, object]:
    return {
        "source": done.entry.source,
        "series": done.entry.label,
        "stale": done.stale,
        "reason": done.reason,
        "last_attempt": done.attempted,
        "last_success": done.status.last_success,
        "latest_time": done.values["time"].max(),
        "n_values": len(done.values),
        "n_new": done.n_new,
        "n_revised": done.n_revised,
        "agency_series": ", ".join(done.series) or None,
        "store": done.entry.key,
    }


def _revisions(done: Refresh) -> pd.DataFrame:
    revisions = done.revisions.rename(columns={"series": "agency_series"})
    flags = {name: revisions[name].where(revisions[name] != "") for name in ("old_flag", "new_flag")}
    return revisions.assign(source=done.entry.source, series=done.entry.label, **flags)
