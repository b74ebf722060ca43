"""`hydro demo`: build the simulated fleet and run everything on it."""

import argparse

from hydro_assets.cli.run import add_run_options, run_fleet
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.context import Fetch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from hydro_assets.demo import write_demo
    from hydro_assets.report import write_report

    args.home.create()
    fleet_file = args.home.path / "demo" / "fleet.toml"
    if not fleet_file.exists():  # it is a template, and may have been edited
        print("Simulating a fleet", flush=True)
        write_demo(fleet_file.parent)
    fleet = load_fleet(fleet_file)
    code = run_fleet(args.home, fleet, None, args.workers, args.force, Fetch())
    index = write_report(args.home, args.home.report, fleet.report)
    print(
        f"The report is {index}\nThe fleet file, a template for your own, is {fleet_file}\n"
        'Next: hydro sql "SELECT * FROM fleet_summary", or hydro ui (with the same --home, if you gave one).'
    )
    return code
