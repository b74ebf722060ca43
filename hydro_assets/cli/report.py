"""`hydro report`: write the HTML report from the warehouse."""

import argparse
import sys
from pathlib import Path

from hydro_assets.errors import FleetError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.warehouse.home import Home


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, help="default: report, in the home folder")
    parser.add_argument(
        "--units",
        type=str.lower,
        choices=("si", "us"),
        help="default: the fleet file's [report] units, else si",
    )


def run(args: argparse.Namespace) -> int:
    from hydro_assets.report import write_report

    args.home.require()
    options = _fleet_options(args.home)
    if args.units:
        options = options.model_copy(update={"units": args.units})
    out = args.out.expanduser().resolve() if args.out else args.home.report
    print(f"The report is {write_report(args.home, out, options)}")
    return 0


def _fleet_options(home: Home) -> ReportOptions:
    """The warehouse holds all the results, so a fleet file that is gone costs only its title and units."""
    fleet_file = home.last_fleet()
    if fleet_file is not None:
        try:
            return load_fleet(fleet_file, need_files=False).report
        except FleetError:
            print(
                f"hydro: {fleet_file} does not load, so its [report] options are not used.", file=sys.stderr
            )
    return ReportOptions()
