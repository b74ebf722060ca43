"""Deleting history that is older than `retention_days`. Results and revisions are not history."""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import dagster as dg
from filelock import Timeout

from hydro_assets.atomic import read_json, write_json
from hydro_assets.defs.private import delete_whole_run, runs_with_latest_events
from hydro_assets.warehouse.home import Home

logger = logging.getLogger(__name__)
_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def prune_daily(home: Home, instance: dg.DagsterInstance, retention_days: int) -> None:
    """Prune, unless that was done today or is being done now. Trouble here never fails a run."""
    now, marker = datetime.now(UTC), home.state / "pruned.json"
    occasion = {"day": f"{now:%F}", "retention_days": retention_days}
    with suppress(Timeout), home.lock("prune").acquire(blocking=False):
        if read_json(marker) != occasion:
            try:
                prune(home, instance, now - timedelta(days=retention_days))
                write_json(marker, occasion)
            except Exception:
                logger.exception("Old history could not be pruned. The next run will try again.")


def prune(home: Home, instance: dg.DagsterInstance, before: datetime) -> None:
    from hydro_assets.sources.agencies.store import prune_replies

    old = instance.get_run_ids(dg.RunsFilter(statuses=_ENDED, updated_before=before))
    needed = runs_with_latest_events(instance) if old else ()
    for run_id in old:
        if run_id not in needed:
            delete_whole_run(instance, run_id)
    for facility_id in home.facility_ids():
        if home.sources(facility_id).exists():
            with suppress(Timeout), home.facility_lock(facility_id).acquire(blocking=False):
                prune_replies(home.sources(facility_id), before)
    if home.earlier_log.exists() and home.earlier_log.stat().st_mtime < before.timestamp():
        home.earlier_log.unlink()
