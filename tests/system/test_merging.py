"""Under the daemon, a large fleet's batches leave the merging of its short tables to the last of them."""

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin

from hydro_assets.defs.instance import range_tags
from hydro_assets.engine import publish
from hydro_assets.warehouse.home import Home
from tests.system.fleets import rows, update, write_plant

ORIGIN = RemoteJobOrigin(
    RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("hydro"), "all"), "update_facilities"
)


def shown(home):
    """The gain of the plant that changes, and every plant that is marked stale."""
    gain = rows(home, "SELECT gain FROM signatures WHERE facility_id = 'birch'")
    return gain, rows(home, "SELECT DISTINCT facility_id FROM analysis_status WHERE stale")


def look(defs, instance, cursor=None):
    context = dg.build_sensor_context(instance=instance, cursor=cursor, resources=defs.resources)
    return defs.resolve_sensor_def("watch_fleet").evaluate_tick(context).cursor


@pytest.mark.parametrize(("last_batch", "is_cancelled"), [(["cedar"], False), (["cedar", "dogwood"], True)])
def test_a_result_is_stale_until_it_is_merged(copy, defs, instance, monkeypatch, last_batch, is_cancelled):
    monkeypatch.setattr(publish, "MERGE_AT_SHARE", 0.5)  # one plant of four is then a small backlog
    Home(copy.home).compacted.mkdir()
    publish.publish(Home(copy.home))
    old_gain, stale = shown(copy.home)
    assert not stale

    write_plant(copy.data, "birch", 9)
    cursor = look(defs, instance, look(defs, instance))  # the second look asks for the run
    waiting = dg.DagsterRun(
        "update_facilities",
        status=dg.DagsterRunStatus.QUEUED,
        tags=range_tags(last_batch),
        remote_job_origin=ORIGIN,
    )
    instance.add_run(waiting)
    assert update(defs, instance, "birch").success
    look(defs, instance, cursor)
    assert shown(copy.home) == (old_gain, [("birch",)])

    instance.report_run_canceled(waiting)
    if is_cancelled:
        look(defs, instance, cursor)
    else:
        update(defs, instance, *last_batch)
    gain, stale = shown(copy.home)
    assert gain != old_gain and not stale
