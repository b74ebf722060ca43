"""PostgreSQL, Redis and two Celery workers on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest

from hydro_assets.stages import STAGES
from hydro_assets.warehouse.home import Home
from tests.support import HYDRO, hydro, require
from tests.system.fleets import contents, write_fleet
from tests.system.processes import free_port, hydro_ui, running, wait_for

pytestmark = pytest.mark.daemon

POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)


@contextmanager
def postgres(log):
    account = {"user": "postgres"} if os.geteuid() == 0 else {}  # the server refuses to run as root
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        if account:
            shutil.chown(folder, "postgres")
        init = [
            POSTGRES / "initdb",
            folder,
            "--username=hydro",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-sync",
        ]
        subprocess.run(init, check=True, capture_output=True, cwd=folder, **account)
        serve = [POSTGRES / "postgres", "-D", folder, "-h", "127.0.0.1", "-p", port, "-k", folder, "-F"]
        with running(serve, log, stop=signal.SIGQUIT, cwd=folder, **account):
            wait_for(lambda: "ready to accept" in log.read_text(), "PostgreSQL")
            yield f"postgresql://hydro:not-for-logs@127.0.0.1:{port}/postgres"


@contextmanager
def redis(log):
    port = free_port()
    with running(["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""], log, cwd=log.parent):
        wait_for(lambda: "Ready to accept" in log.read_text(), "Redis")
        yield f"redis://127.0.0.1:{port}/0"


def test_a_backfill_survives_the_loss_of_a_worker(undisturbed, tmp_path):
    require(POSTGRES and shutil.which("redis-server"), "needs Debian's postgresql and redis-server")
    require(find_spec("dagster_celery"), "needs the cluster extra")
    home = tmp_path / "home"
    fleet = write_fleet(tmp_path / "data", undisturbed.ids, "[service]\nbatch_size = 2\nwatch_seconds = 5\n")
    with ExitStack() as stack:
        env = {
            "HYDRO_POSTGRES_URL": stack.enter_context(postgres(tmp_path / "postgres.log")),
            "HYDRO_REDIS_URL": stack.enter_context(redis(tmp_path / "redis.log")),
            "LC_ALL": "C.UTF-8",
        }
        hydro("cluster", "init", "--home", home, "--workers", 4, env=env)
        ui = stack.enter_context(hydro_ui(home, fleet, env=env))
        for sensor in ("watch_fleet", "watch_results"):
            ui.switch("sensor", sensor, on=False)
        command = [*HYDRO, "cluster", "worker", "--home", home, "--workers", 1]
        workers = [stack.enter_context(running(command, tmp_path / f"worker{n}.log", env)) for n in (1, 2)]
        ui.backfill(STAGES, undisturbed.ids)

        markers = Home(home).run_markers
        wait_for(lambda: len(list(markers.glob("*"))) == 2, "both workers to be in a run", pause_s=0.02)
        os.killpg(workers[0].pid, signal.SIGKILL)
        ui.switch("sensor", "watch_fleet", on=True)  # which notices the dead run

        assert ui.backfill_outcome() == "COMPLETED_SUCCESS"
        wait_for(ui.is_idle, "the runs to end")
        assert [run["status"] for run in ui.runs()].count("FAILURE") == 1
    assert contents(home) == undisturbed.contents
    assert not [path for path in home.rglob("*") if path.is_file() and b"not-for-logs" in path.read_bytes()]
