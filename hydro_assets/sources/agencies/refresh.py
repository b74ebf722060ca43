"""Bringing one series' store up to date. Its values change only after every page of a fetch has arrived."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from hydro_assets.errors import SourceError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.sources.agencies import windows
from hydro_assets.sources.agencies.changes import merge, with_withdrawals
from hydro_assets.sources.agencies.clients.base import WRONG_SHAPE, Client, Window, today
from hydro_assets.sources.agencies.http.service import AgencyConnection, Postponed
from hydro_assets.sources.agencies.store import (
    DATED_REPLIES,
    REVISIONS,
    VALUES,
    DamagedStore,
    Status,
    Store,
    empty,
)
from hydro_assets.sources.agencies.unfinished import UnfinishedFetch
from hydro_assets.sources.agencies.values import KEY

# The fault is in the last replies of a fetch, and a long one would otherwise be copied at every try.
FAILED_REPLIES_KEPT = 10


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
    try:
        _bring_up_to_date(state, client, refetch_days, backfill)
    except SourceError as error:
        state.status.failure = str(error)
    else:
        state.status.failure, state.status.last_success = None, state.attempted
    state.store.write_status(state.status)
    return state


def _bring_up_to_date(
    state: Refresh, client: Client, refetch_days: int | None, backfill: Window | None
) -> None:
    entry, status = state.entry, state.status
    was_loaded = state.is_stored and windows.is_loaded(entry, status)
    # The agency may have added and revised values since the first pages of a resumed fetch.
    was_resumed = not was_loaded and _fetch_whole_record(state, client)
    # A backfill must not pass a series off as current, so one that is behind also catches up.
    is_behind = was_resumed or (was_loaded and (not backfill or status.failure is not None))
    if backfill:
        _update(state, client, backfill)
    if is_behind:
        recent = windows.trailing(entry, status, state.values, refetch_days)
        _update(state, client, recent)
        _mark_complete(state, recent)
        if was_loaded and not backfill and recent.start and windows.is_gap_check_due(status):
            _ask_for_gaps(state, client, windows.gaps(entry, state.values, before=recent.start))


def _fetch_whole_record(state: Refresh, client: Client) -> bool:
    """Returns whether it went on with the pages of an earlier refresh."""
    unfinished = _resume(state, "whole record", windows.whole_record(state.entry))
    _update(state, client, unfinished.window, unfinished, add_only=unfinished.is_resumed)
    state.status.start, state.status.gaps_checked = state.entry.start, None
    _mark_complete(state, unfinished.window)
    state.store.write_status(state.status)
    return unfinished.is_resumed


def _ask_for_gaps(state: Refresh, client: Client, window: Window | None) -> None:
    """Nothing in a reply shows that it is short, so what the record lacks is asked for again."""
    n_new = state.n_new
    if window:
        unfinished = _resume(state, "gaps", window)
        try:
            _update(state, client, unfinished.window, unfinished, add_only=True)
        except SourceError as error:
            state.notes.append(f"The values are current, but earlier ones could not be asked for: {error}")
            return
    if state.n_new > n_new:
        state.notes.append(f"The agency gave {state.n_new - n_new:,} earlier values that it had left out.")
    else:
        state.status.gaps_checked = today()


def _mark_complete(state: Refresh, fetched: Window) -> None:
    latest = None if state.values.empty else min(state.values["time"].max().date(), fetched.end, today())
    state.status.complete_to, state.status.codes = latest, state.entry.codes_beyond_key


def _resume(state: Refresh, purpose: str, window: Window) -> UnfinishedFetch:
    task = " ".join(
        [purpose, "from", str(state.entry.start or "its beginning"), *state.entry.codes_beyond_key]
    )
    return UnfinishedFetch(state.store.unfinished_folder, task, window)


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


def _update(
    state: Refresh,
    client: Client,
    window: Window,
    unfinished: UnfinishedFetch | None = None,
    add_only: bool = False,
) -> None:
    """Fetch one window and store what it holds. With `unfinished`, a failure keeps the pages that arrived.

    `add_only` is for pages that may be older than the stored values, and so must not revise them.
    """
    service = client.connect(unfinished)
    try:
        with service.session:
            ranges = _fetch(state, client, service, window, unfinished)
            fresh = pd.concat([with_withdrawals(reply, state.values) for reply in ranges])
            fresh = fresh.drop_duplicates(KEY, keep="last")
            if add_only:
                fresh = fresh[~fresh.set_index(KEY).index.isin(state.values.set_index(KEY).index)]
            elif fresh.empty and not state.values.empty:
                state.notes.append(f"The reply up to {window.end} was empty; the stored values were kept.")
            _commit(state, client, service, fresh)
    except SourceError as error:
        if service.replies:
            state.store.keep_replies("failed", service.replies[-FAILED_REPLIES_KEPT:])
        if unfinished is None:
            raise
        is_suspect = not isinstance(error, Postponed) or unfinished.is_stalled
        if is_suspect and unfinished.drop_range():
            # The fault may only be that an old page's link to the next has expired.
            return _update(state, client, window, unfinished, add_only)
        if not (n_pages := unfinished.n_pages):
            unfinished.discard()
            raise
        kept = "The page that arrived is" if n_pages == 1 else f"The {n_pages} pages that arrived are"
        raise SourceError(f"{error} {kept} kept, and will not be asked for again.") from None
    if unfinished:
        unfinished.discard()


def _fetch(
    state: Refresh,
    client: Client,
    service: AgencyConnection,
    window: Window,
    unfinished: UnfinishedFetch | None,
) -> list[pd.DataFrame]:
    ranges = []
    try:
        for reply in client.fetch(service, state.entry, window, state.series):
            ranges.append(reply)
            if unfinished:
                unfinished.end_range()
    except WRONG_SHAPE:
        raise SourceError("its reply is not laid out as expected. See the store's replies/failed.") from None
    return ranges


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
    store.keep_replies(f"{datetime.now(UTC):{DATED_REPLIES}}" if is_news else "unchanged", service.replies)
    while state.damaged:
        state.notes.append(f"It is kept as {store.set_aside(state.damaged.pop(0)).name}.")
    if len(merged.revisions):
        state.revisions = pd.concat([state.revisions, merged.revisions], ignore_index=True)
        store.write_revisions(state.revisions)
    if is_changed:
        store.write_values(values)
    state.values, state.is_stored = values, True
    state.n_new += merged.n_new
    state.n_revised += len(merged.revisions)
