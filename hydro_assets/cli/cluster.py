"""`hydro cluster`: Dagster's own distribution, with PostgreSQL for run storage and Celery workers on Redis."""

import argparse
import os
import runpy
import socket
import sys
from importlib.util import find_spec

from hydro_assets.atomic import rename, write_text
from hydro_assets.cli.arguments import count
from hydro_assets.errors import UsageError
from hydro_assets.platforms import is_windows
from hydro_assets.processes import core_count
from hydro_assets.warehouse.home import Home

_VARIABLES = {
    "HYDRO_POSTGRES_URL": "postgresql://USER:PASSWORD@HOST/DATABASE",
    "HYDRO_REDIS_URL": "redis://HOST:6379/0",
}
# The addresses hold passwords, so the file names the variables and not their values.
_CLUSTER_YAML = """\
storage:
  postgres:
    postgres_url:
      env: HYDRO_POSTGRES_URL
run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: HYDRO_REDIS_URL
    backend:
      env: HYDRO_REDIS_URL
    default_queue: dagster
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=("init", "worker"), help="configure the home once, or serve it")
    parser.add_argument(
        "--workers",
        metavar="N",
        type=count,
        default=core_count(),
        help="processes in the whole cluster (init), or on this machine (worker); default: one a core",
    )


def run(args: argparse.Namespace) -> int:
    if not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise UsageError('This needs the cluster extra. In the checkout, run: pip install ".[cluster]"')
    for name, example in _VARIABLES.items():
        if not os.environ.get(name):
            raise UsageError(f"{name} is not set. Set it on every machine, in the form {example}.")
    if args.action == "worker":
        _become_worker(args.home, args.workers)
    else:
        _init(args.home, args.workers)
    return 0


def _is_cluster(home: Home) -> bool:
    settings = home.dagster_settings
    return settings.exists() and "CeleryRunLauncher" in settings.read_text(encoding="utf-8")


def _init(home: Home, workers: int) -> None:
    from hydro_assets.defs.instance import INSTANCE_YAML, open_instance

    home.create()
    settings = home.dagster_settings
    if _is_cluster(home):
        print(f"{settings} is set up for a cluster already, and was left as it is.")
    else:
        if settings.exists():
            print(f"The earlier settings are in {rename(settings, settings.with_stem('one-machine'))}.")
        write_text(settings, INSTANCE_YAML.format(runs=workers) + _CLUSTER_YAML)
    with open_instance(home):  # creates the tables, before several machines race to
        print("Ready. Start `hydro cluster worker` on each machine, and `hydro ui FLEET.toml` on one.")


def _become_worker(home: Home, workers: int) -> None:
    home.require()
    if not _is_cluster(home):
        raise UsageError(f"{home.path} is not set up for a cluster. Run `hydro cluster init` first.")
    redis = os.environ["HYDRO_REDIS_URL"]
    os.environ.update(home.dagster_environment, CELERY_BROKER_URL=redis, CELERY_RESULT_BACKEND=redis)
    os.environ.pop("HYDRO_FLEET", None)
    pool = [f"--concurrency={workers}"]
    if is_windows():
        # Celery's pool of processes needs fork.
        pool = ["--pool=solo", "--concurrency=1"]
        print("On Windows a worker takes one run at a time. Start one for each core.", flush=True)
    # Without prefetching, a worker that dies takes with it only the runs that it had begun.
    options = ["--disable-prefetch", f"--hostname=hydro-{os.getpid()}@{socket.gethostname()}"]
    sys.argv = ["celery", "--app=dagster_celery.app", "worker", *pool, *options]
    runpy.run_module("celery", run_name="__main__", alter_sys=True)
