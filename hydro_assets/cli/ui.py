"""`hydro ui`: Dagster's UI and daemon on loopback."""

import argparse
import socket
from pathlib import Path

from filelock import Timeout

from hydro_assets.defs.server import HOST, serve
from hydro_assets.errors import UsageError
from hydro_assets.warehouse.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "fleet", metavar="FLEET.toml", type=Path, nargs="?", help="default: the fleet last run"
    )
    parser.add_argument("--port", type=int, default=3000, help="default: 3000")


def run(args: argparse.Namespace) -> int:
    from hydro_assets.defs.instance import fail_abandoned_runs, open_instance, register
    from hydro_assets.fleet.load import load_fleet
    from hydro_assets.warehouse.catalogue import prepare

    home: Home = args.home
    fleet_file = args.fleet or home.last_fleet()
    if not fleet_file:
        raise UsageError(
            f"No fleet has been run in {home.path}. Use `hydro ui FLEET.toml`, or `hydro demo` first."
        )
    fleet = load_fleet(fleet_file, need_files=bool(args.fleet))
    prepare(home)
    try:
        only_daemon = home.lock("ui").acquire(blocking=False)
    except Timeout:
        raise UsageError(
            f"`hydro ui` is already running for {home.path}. Use that one, or stop it."
        ) from None
    with only_daemon:
        _require_free(args.port)
        home.remember_fleet(fleet.path)
        with open_instance(home) as instance:
            register(home, instance, fleet.ids)
            fail_abandoned_runs(home, instance)
        print(f"Starting the UI at http://{HOST}:{args.port} for {fleet.path}. Ctrl-C stops it.", flush=True)
        return 0 if serve(home, args.port) else 1


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise UsageError(f"Cannot listen on port {port} ({error}). Choose another with --port.") from None
