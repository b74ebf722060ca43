"""What Windows does differently, faked on the system that runs the tests."""

import errno
import io
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from hydro_assets import atomic, platforms
from hydro_assets.cli import cluster, main, sql
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.report import write_report
from hydro_assets.warehouse import compact
from hydro_assets.warehouse import home as home_module
from hydro_assets.warehouse.catalogue import query
from hydro_assets.warehouse.home import Home
from tests.agencies.driver import days
from tests.agencies.replay import Replay
from tests.support import HYDRO, run_fleet
from tests.system.fleets import facility_toml, write_fleet


@pytest.fixture
def windows(monkeypatch):
    def refuse(*_):
        raise AssertionError("This call does not work on Windows")

    for module in (platforms, atomic, cluster):
        monkeypatch.setattr(module, "is_windows", lambda: True)
    with monkeypatch.context() as patch:
        patch.setattr(os, "execv", refuse)
        # pytest itself needs dup2 between a test's phases.
        patch.setattr(platforms, "os", type("os", (), {"environ": {}, "dup2": refuse}))
        yield


@pytest.fixture
def hold(monkeypatch):
    """Have a reader keep a file open for some seconds, which pass only while we wait for it."""
    seconds_left = {}

    def guarded(method, position):
        def call(*paths, **options):
            if seconds_left.get(paths[position], 0) > 0:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return method(*paths, **options)

        return call

    for name, position in (("replace", 1), ("unlink", 0), ("read_bytes", 0)):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name), position))
    monkeypatch.setattr(
        platforms, "sleep", lambda s: seconds_left.update({path: t - s for path, t in seconds_left.items()})
    )
    return seconds_left.__setitem__


def test_a_file_is_replaced_read_and_deleted_once_its_reader_lets_go(tmp_path, windows, hold):
    path = tmp_path / "state.json"
    atomic.write_json(path, {"version": 1})
    hold(path, 10)
    atomic.write_json(path, {"version": 2})
    hold(path, 0.1)
    assert atomic.read_json(path) == {"version": 2}
    hold(path, 10)
    atomic.remove(path)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, hold):
    path = tmp_path / "fleet.xlsx"
    path.write_text("old")
    hold(path, 3600)
    with pytest.raises(PermissionError, match="close that program") as caught:
        atomic.write_text(path, "new")
    assert caught.value.filename == str(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def reserved_names(folder):
    return [path for path in folder.rglob("*") if PureWindowsPath(path.name).is_reserved()]


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    """Two plants named as devices, one with an agency series."""
    with Replay() as agency:
        agency.usgs["03528000"] = days([5, 6])
        for name, value in agency.environment.items():
            monkeypatch.setenv(name, value)
        yield write_fleet(
            tmp_path / "data", ["con", "com1"], con='gauges = [{ source = "usgs", id = "03528000" }]'
        )


def stored_ids(home):
    return list(query(home, "SELECT facility_id FROM facilities ORDER BY ALL")["facility_id"])


@pytest.mark.slow
def test_ids_that_are_devices_name_no_file(tmp_path, fleet):
    home = Home(tmp_path / "home")
    run_fleet(fleet, home, "signatures")
    run_fleet(fleet, home, "gauge_flows")
    home.compacted.mkdir()
    compact.compact(home)
    write_report(home, home.report, ReportOptions())
    assert main(["export", str(tmp_path / "out"), "--facility", "con", "--home", str(home.path)]) == 0
    assert reserved_names(home.path) == reserved_names(tmp_path / "out") == []
    assert home.facility_ids() == stored_ids(home) == ["com1", "con"]
    links = [
        page.parent / link
        for page in home.report.rglob("*.html")
        for link in re.findall(r'href="([^"#]+\.html)', page.read_text(encoding="utf-8"))
    ]
    assert {link.name for link in links} == {"index.html", "con+.html", "com1+.html"}
    assert all(link.is_file() for link in links)

    assert main(["forget", "con", "--home", str(home.path)]) == 0
    assert stored_ids(home) == ["com1"] and not list(home.path.rglob("con+*"))


@pytest.mark.slow
def test_a_home_that_has_the_plain_names_keeps_them(tmp_path, fleet, monkeypatch):
    home = Home(tmp_path / "home")
    with monkeypatch.context() as patch:
        patch.setattr(home_module, "portable_name", str)
        run_fleet(fleet, home, "gauge_flows", only=["con"])
    plain = set(reserved_names(home.path))
    assert home.path / "sources" / "con" in plain

    fleet.write_text(fleet.read_text() + facility_toml("nul").replace("nul.csv", "con.csv"))
    run_fleet(fleet, home, "gauge_flows", only=["con", "nul"])
    assert set(reserved_names(home.path)) == plain and stored_ids(home) == ["con", "nul"]
    assert query(home, "SELECT count(*), sum(n_new) FROM source_status").iloc[0].tolist() == [1, 0]

    assert main(["forget", "con", "--home", str(home.path)]) == 0
    assert reserved_names(home.path) == []


def test_a_worker_logs_without_touching_the_console(tmp_path, windows, monkeypatch):
    with monkeypatch.context() as patch:
        for name in ("stdout", "stderr"):
            patch.setattr(sys, name, io.StringIO())
        platforms.send_output_to(tmp_path / "workers.log")
        print("Três Marias", file=sys.stderr)
        assert (tmp_path / "workers.log").read_text(encoding="utf-8") == "Três Marias\n"
        sys.stdout.close()


def query_printing_to(raw, monkeypatch, tmp_path):
    """Run `hydro sql` with its output redirected, as Windows would set that up."""
    monkeypatch.setattr(sql, "run", lambda _: print("石門") or 0)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := io.TextIOWrapper(raw, encoding="cp1252"))
        patch.setattr(sys, "stderr", io.StringIO())
        return main(["sql", "SELECT 1", "--home", str(tmp_path)]), sys.stderr.getvalue(), stream


def test_redirected_output_is_utf_8(windows, monkeypatch, tmp_path):
    code, _, stream = query_printing_to(io.BytesIO(), monkeypatch, tmp_path)
    assert (code, stream.buffer.getvalue().decode()) == (0, "石門\n")


def test_a_reader_that_has_had_enough_is_no_error_on_windows(windows, monkeypatch, tmp_path):
    class ClosedPipe(io.BytesIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    assert query_printing_to(ClosedPipe(), monkeypatch, tmp_path)[:2] == (0, "")
    assert not platforms.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.csv"))


@pytest.mark.slow
def test_a_reader_that_has_had_enough_is_no_error_here(tmp_path):
    Home(tmp_path).create()
    command = [*HYDRO, "sql", "FROM range(200000)", "--format", "csv", "--home", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_a_cluster_worker_runs_in_this_process_and_does_not_fork(tmp_path, windows, monkeypatch):
    home, started = Home(tmp_path), []
    home.create()
    atomic.write_text(home.dagster_settings, "class: CeleryRunLauncher")
    monkeypatch.setattr(os, "environ", {"HYDRO_POSTGRES_URL": "unused", "HYDRO_REDIS_URL": "unused"})
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(cluster, "find_spec", bool)
    monkeypatch.setattr(runpy, "run_module", lambda name, **_: started.append((name, sys.argv)))
    assert main(["cluster", "worker", "--home", str(tmp_path)]) == 0
    [(name, arguments)] = started
    assert name == "celery" and "--pool=solo" in arguments
