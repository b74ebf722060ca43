"""Bringing one series' store up to date. It changes only after every page has arrived whole."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies.changes import merge, with_withdrawals
from hydro_assets.sources.agencies.clients.base import Client, Window, today
from hydro_assets.sources.agencies.conventions import cwms_step
from hydro_assets.sources.agencies.http.service import AgencyConnection
from hydro_assets.sources.agencies.store import (
    DATED_REPLIES,
    REVISIONS,
    VALUES,
    DamagedStore,
    Status,
    Store,
    empty,
)
from hydro_assets.sources.agencies.values import KEY

# How long values stay open to change: a gauge's rating is reworked over months, and a year's generation
# is settled late in the next.
REFETCH_DAYS = {"subdaily": 30, "daily": 120, "monthly": 730}
_EARLIEST = date(1700, 1, 1)
# What reading a reply raises when it is JSON of another shape than the service's.
_WRONG_SHAPE = (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError)


@dataclass
class Refresh:
    """One entry's store as a refresh leaves it, and what happened on the way."""

    entry: AgencyEntry
    store: Store
    attempted: datetime
    status: Status
    values: pd.DataFrame = field(default_factory=lambda: empty(VALUES))
    revisions: pd.DataFrame = field(default_factory=lambda: empty(REVISIONS))
    n_new: int = 0
    n_revised: int = 0
    notes: list[str] = field(default_factory=list)
    is_stored: bool = False
    """Whether there is a readable file of values."""
    damaged: list[Path] = field(default_factory=list)

    @property
    def series(self) -> list[str]:
        return sorted(self.values["series"].unique())

    @property
    def stale(self) -> bool:
        return self.status.failure is not None or self.values.empty

    @property
    def reason(self) -> str | None:
        words = list(self.notes)
        if self.status.failure:
            words.insert(0, f"{self.entry.label} could not be refreshed: {self.status.failure}")
        elif self.values.empty:
            words.insert(0, f"{self.entry.label} has no values. Check the id and any 'start'.")
        return " ".join(words) or None


def refresh(
    entry: AgencyEntry,
    client: Client,
    cache: Path,
    refetch_days: int | None = None,
    backfill: Window | None = None,
) -> Refresh:
    """Fetch what is new, or the `backfill` range. The agency's failure is recorded, not raised."""
    state = _open(entry, Store(cache / entry.key))
    is_loaded = state.is_stored and _covers_start(state.status, entry)
    # A backfill must not pass a series off as current, so one that is behind also catches up.
    catch_up = not backfill or not is_loaded or state.status.failure is not None
    windows = [backfill] if backfill else []
    if catch_up:
        start = _trailing_start(state, refetch_days) if is_loaded else entry.start
        windows.append(Window(start, today() + timedelta(days=1)))
    service = client.connect()
    try:
        with service.session:
            fresh = _fetch(state, client, service, windows)
            _commit(state, client, service, fresh)
    except SourceError as error:
        state.status.failure = str(error)
        if service.replies:
            state.store.keep_replies("failed", service.replies)
    else:
        state.status.failure, state.status.last_success = None, state.attempted
        if catch_up:
            state.status.start = state.status.start if is_loaded else entry.start
            latest = None if state.values.empty else min(state.values["time"].max().date(), today())
            state.status.complete_to = latest
    state.store.write_status(state.status)
    return state


def _open(entry: AgencyEntry, store: Store) -> Refresh:
    store.sweep()
    now = datetime.now(UTC).replace(tzinfo=None)
    state = Refresh(
        entry, store, now.replace(microsecond=now.microsecond // 1000 * 1000), store.read_status()
    )

    def attempt(read: Callable[[], pd.DataFrame | None], path: Path) -> pd.DataFrame | None:
        try:
            return read()
        except DamagedStore:
            state.damaged.append(path)
            state.notes.append(f"The stored {path.name} was damaged.")
            return None

    if (values := attempt(store.read_values, store.values_path)) is not None:
        state.values, state.is_stored = values, True
    if (revisions := attempt(store.read_revisions, store.revisions_path)) is not None:
        state.revisions = revisions
    return state


def _covers_start(status: Status, entry: AgencyEntry) -> bool:
    """Whether the record has been fetched from the entry's `start`, which the user may since have moved."""
    if status.complete_to is None:
        return False
    return status.start == entry.start or bool(status.start and entry.start and status.start <= entry.start)


def _trailing_start(state: Refresh, refetch_days: int | None) -> date | None:
    if state.values.empty or state.status.complete_to is None:
        return state.entry.start
    step = state.entry.fetched_step or cwms_step(state.series[0])
    start = state.status.complete_to - timedelta(days=refetch_days or REFETCH_DAYS[step])
    return max(start, state.entry.start or _EARLIEST)


def _fetch(state: Refresh, client: Client, service: AgencyConnection, windows: list[Window]) -> pd.DataFrame:
    replies = []
    for window in windows:
        if window.start:
            window = replace(window, start=min(max(window.start, _EARLIEST), window.end))
        try:
            reply = client.fetch(service, state.entry, window, state.series)
        except _WRONG_SHAPE:
            raise SourceError(
                "its reply is not laid out as expected. See the store's replies/failed."
            ) from None
        if reply.empty and not state.values.empty:
            state.notes.append(f"The reply up to {window.end} was empty; the stored values were kept.")
        replies.append(with_withdrawals(reply, state.values))
    return pd.concat(replies).drop_duplicates(KEY, keep="last")


def _commit(state: Refresh, client: Client, service: AgencyConnection, fresh: pd.DataFrame) -> None:
    """Write the evidence first and the status last, so that a kill at any point only repeats work."""
    store, stored = state.store, state.values
    merged = merge(stored, state.revisions, fresh, state.attempted)
    names = sorted(merged.values["series"].unique())
    primary = client.primary_series(service, state.entry, names) if len(names) > 1 else None
    primary = primary or list(stored["series"][stored["primary"]].unique())
    values = merged.values.assign(primary=merged.values["series"].isin(primary))[VALUES.names]
    is_changed = not state.is_stored or not values.equals(stored)

    # Replies differ in their stamps and ids even when no value does, so only the last such one is kept.
    is_news = is_changed or len(merged.revisions) > 0
    store.keep_replies(f"{state.attempted:{DATED_REPLIES}}" if is_news else "unchanged", service.replies)
    for path in state.damaged:
        state.notes.append(f"It is kept as {store.set_aside(path).name}.")
    if len(merged.revisions):
        state.revisions = pd.concat([state.revisions, merged.revisions], ignore_index=True)
        store.write_revisions(state.revisions)
    if is_changed:
        store.write_values(values)
    state.values, state.n_new, state.n_revised = values, merged.n_new, len(merged.revisions)
