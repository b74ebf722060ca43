"""Dagster's webserver and daemon, which stop when `hydro ui` does, however that ends."""

import multiprocessing
import os
import runpy
import signal
import sys
import threading
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection

from hydro_assets.atomic import write_text
from hydro_assets.warehouse.home import Home

HOST = "127.0.0.1"  # the UI has no login
_WORKSPACE = """\
load_from:
  - python_module:
      module_name: hydro_assets.definitions
      location_name: hydro_assets
"""


def serve(home: Home, port: int) -> bool:
    """Returns once the services have stopped: True if they were asked to."""
    spawn = multiprocessing.get_context("spawn")
    far_end, lifeline = spawn.Pipe(duplex=False)
    services = spawn.Process(target=_dagster_dev, args=(home, port, far_end))
    services.start()
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, lambda *_: lifeline.close())
    services.join()
    return lifeline.closed


def _dagster_dev(home: Home, port: int, lifeline: Connection) -> None:
    def interrupt_once(*_: object) -> None:
        for request in (signal.SIGINT, signal.SIGTERM):
            signal.signal(request, signal.SIG_IGN)
        raise KeyboardInterrupt

    def interrupt_when_cut() -> None:
        with suppress(BrokenPipeError):  # which is how Windows reports a pipe that is closed already
            lifeline.poll(None)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, interrupt_once)
    threading.Thread(target=interrupt_when_cut, daemon=True).start()
    workspace = home.dagster / "workspace.yaml"
    write_text(workspace, _WORKSPACE)
    os.environ.pop("HYDRO_FLEET", None)
    os.environ.update(home.dagster_environment)
    os.chdir(home.dagster)
    warnings.filterwarnings(
        "ignore", "Function `dev_command` is superseded"
    )  # by a tool that we do not install
    sys.argv = ["dagster", "dev", "-w", str(workspace), "--host", HOST, "--port", str(port)]
    runpy.run_module("dagster", run_name="__main__")
