"""Things that break, on real processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
import duckdb
import pytest

from hydro_assets.warehouse.home import Home
from tests.support import HYDRO, hydro, run_fleet
from tests.system.fleets import computed_at, contents, rows, write_plant
from tests.system.processes import running, wait_for


def start_run(fleet, home, log="run.log", *options):
    return running([*HYDRO, "run", fleet, "--home", home, "--workers", "1", *options], home.with_name(log))


def wait_until_writing(home):
    wait_for(lambda: any(home.glob("tables/corrected_inflow/[a-z]*.parquet")), "a first result", pause_s=0.02)


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [int(pid) for pid in children if "spawn_main" in Path(f"/proc/{pid}/cmdline").read_text()]


def is_gone(pid):
    stat = Path(f"/proc/{pid}/stat")
    return not stat.exists() or stat.read_text().rpartition(") ")[2].startswith("Z")


def assert_sound(home, undisturbed):
    """The same warehouse as an undisturbed run's, with no run, lock or temporary file left over."""
    assert contents(home) == undisturbed.contents
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        assert all(run.is_finished for run in instance.get_runs())
    assert not [*home.rglob("*.tmp"), *Home(home).run_markers.glob("*")]


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")


@linux_only
def test_kill_9_then_ctrl_c_then_a_rerun(undisturbed, tmp_path):
    home = tmp_path / "home"
    with start_run(undisturbed.fleet, home) as process:
        wait_until_writing(home)
        (worker,) = workers_of(process)
        process.kill()
        wait_for(lambda: is_gone(worker), "the orphaned worker to stop by itself")
    with start_run(undisturbed.fleet, home, "interrupted.log") as process:
        log = tmp_path / "interrupted.log"
        wait_for(lambda: "[1/" in log.read_text(), "a first facility", pause_s=0.02)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal sends it
        assert process.wait(60) == 130
    assert "Interrupted" in log.read_text() and "Traceback" not in log.read_text()
    hydro("run", undisturbed.fleet, "--home", home, "--workers", 1)
    assert_sound(home, undisturbed)


@linux_only
def test_a_worker_that_dies_is_replaced(undisturbed, tmp_path):
    home = tmp_path / "home"
    with start_run(undisturbed.fleet, home) as process:
        wait_until_writing(home)
        os.kill(workers_of(process)[0], signal.SIGKILL)
        assert process.wait(240) == 0
    assert_sound(home, undisturbed)


def test_a_facility_that_keeps_killing_its_worker_fails_alone(copy, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "def die(event, args):\n"
        "    if event == 'os.rename' and 'birch.fleet_readings' in str(args[0]):\n"
        "        os.kill(os.getpid(), 9)\n"
        "sys.addaudithook(die)\n"
    )
    for seed, name in enumerate(["birch", "cedar"], 50):
        write_plant(copy.data, name, seed)
    gain = "SELECT facility_id, gain FROM transfer_functions"
    before = dict(rows(copy.home, gain))
    result = hydro("run", copy.fleet, "--home", copy.home, expect=1, env={"PYTHONPATH": str(tmp_path)})
    assert "worker process died" in result.stdout
    assert {name for name, value in rows(copy.home, gain) if value != before[name]} == {"cedar"}
    assert rows(copy.home, "SELECT facility_id, stale FROM fleet_summary WHERE failed") == [("birch", True)]


def test_workers_that_cannot_start_are_reported(undisturbed, tmp_path):
    (tmp_path / "dagster.py").write_text("raise ImportError('a broken installation')")
    home, broken = tmp_path / "home", {"PYTHONPATH": str(tmp_path)}
    result = hydro("run", undisturbed.fleet, "--home", home, "--workers", 1, expect=1, env=broken)
    assert "die as they start" in result.stderr and "a broken installation" in Home(home).log.read_text()


def test_two_runs_of_the_same_facilities_at_once(undisturbed, tmp_path):
    home = tmp_path / "home"
    with ExitStack() as stack:
        both = [
            stack.enter_context(start_run(undisturbed.fleet, home, f"{n}.log", "--force")) for n in (1, 2)
        ]
        assert [process.wait(240) for process in both] == [0, 0]
    assert_sound(home, undisturbed)


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_client_blocks_nothing_and_keeps_its_tables(copy, read_only):
    hydro("sql", "CREATE TABLE mine AS SELECT 42 AS answer", "--home", copy.home)
    sql = "SELECT sum(outflow_m3s) AS total FROM corrected_inflow"
    write_plant(copy.data, "alder", 99)
    (copy.home / "state" / "catalogue.json").unlink()  # the catalogue is due a rewrite, too
    with duckdb.connect(copy.home / "warehouse.duckdb", read_only=read_only) as client:
        (before,) = client.execute(sql).fetchone()
        hydro("run", copy.fleet, "--home", copy.home)
        (after,) = client.execute(sql).fetchone()
        answer = json.loads(hydro("sql", sql, "--home", copy.home, "--format", "json").stdout)
        hydro("sql", "SET threads = 1; PIVOT analysis_status ON status", "--home", copy.home)
        refused = hydro("sql", "DROP TABLE mine", "--home", copy.home, expect=1)
    assert after != pytest.approx(before) and answer == [{"total": pytest.approx(after)}]
    assert "Another program" in refused.stderr
    assert rows(copy.home, "SELECT * FROM mine") == [(42,)]


@contextmanager
def small_disk(folder):
    folder.mkdir()
    mounted = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder], capture_output=True)
    if mounted.returncode:
        pytest.skip("filling a disk needs the right to mount a small one")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@linux_only
def test_a_full_disk_loses_nothing(copy, undisturbed, tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        home = shutil.copytree(copy.home, disk / "home")
        assert contents(home) == undisturbed.contents
        write_plant(copy.data, "alder", 99)
        for spare_kb in (0, 300):  # full from the start, and filling on the way
            (disk / "ballast").unlink(missing_ok=True)
            (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 1024 * spare_kb))
            result = hydro("run", copy.fleet, "--home", home, expect=1)
            assert "space" in result.stdout + result.stderr
            assert rows(home, "SELECT count(*) FROM transfer_functions") == [(4,)]
        (disk / "ballast").unlink()
        write_plant(copy.data, "alder", 0)
        hydro("run", copy.fleet, "--home", home)
        assert_sound(home, undisturbed)


def test_damaged_partitions_are_named_and_rebuilt(copy, undisturbed):
    tables = copy.home / "tables"
    truncated = tables / "corrected_inflow" / "birch.corrected_inflow.parquet"
    truncated.write_bytes(truncated.read_bytes()[:500])
    flipped = tables / "daily_readings" / "cedar.fleet_readings.parquet"
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    (tables / "signatures" / "alder.signatures.parquet").unlink()
    (tables / "facilities" / "dogwood.status.parquet").write_text("junk")
    (tables / "dominance" / "+schema.parquet").write_text("junk")
    message = hydro(
        "sql", "SELECT avg(inflow_m3s) FROM corrected_inflow", "--home", copy.home, expect=1
    ).stderr
    assert truncated.name in message and "hydro run" in message
    hydro("run", copy.fleet, "--home", copy.home)
    assert_sound(copy.home, undisturbed)


def test_a_moved_home_reads_its_own_files_and_recomputes_nothing(copy, undisturbed, tmp_path):
    before = computed_at(copy.home)
    moved = copy.home.rename(tmp_path / "it's [a] new=home*")
    assert "4 unchanged" in hydro("run", copy.fleet, "--home", moved).stdout
    assert contents(moved) == undisturbed.contents and computed_at(moved) == before
    with duckdb.connect(moved / "warehouse.duckdb", read_only=True) as client:
        assert client.execute("SELECT count(*) FROM facilities").fetchone() == (4,)


def test_a_copied_home_and_its_original_go_their_own_ways(copy, undisturbed):
    write_plant(copy.data, "alder", 99)
    run_fleet(copy.fleet, copy.home)
    assert contents(copy.home) != undisturbed.contents == contents(undisturbed.folder / "home")


@pytest.mark.parametrize("command", [["run", "FLEET"], ["sql", "SELECT 1"], ["ui"], ["report"], ["demo"]])
def test_a_home_from_a_newer_release_is_left_untouched(copy, command):
    (copy.home / "home.json").write_text('{"format": 99}')
    before = {path: path.stat().st_mtime_ns for path in copy.home.rglob("*")}
    command = [copy.fleet if word == "FLEET" else word for word in command]
    assert "Upgrade hydro-assets" in hydro(*command, "--home", copy.home, expect=2).stderr
    assert {path: path.stat().st_mtime_ns for path in copy.home.rglob("*")} == before
