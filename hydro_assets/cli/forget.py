"""`hydro forget`: the only way that a facility's stored data are deleted."""

import argparse
import shutil
from functools import partial
from pathlib import Path

from hydro_assets.atomic import remove
from hydro_assets.defs.instance import PARTITIONS_NAME, open_instance
from hydro_assets.engine.publish import publish
from hydro_assets.errors import UsageError
from hydro_assets.fleet.load import load_fleet
from hydro_assets.fleet.model import ReportOptions
from hydro_assets.platforms import once_released
from hydro_assets.report import write_report
from hydro_assets.report.folder import INDEX
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.tables import TABLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "facility",
        metavar="ID",
        nargs="+",
        help="a facility to delete, with its agency history and its report page",
    )


def run(args: argparse.Namespace) -> int:
    home: Home = args.home
    home.require()
    fleet_file, stored = home.last_fleet(), home.facility_ids()
    fleet = load_fleet(fleet_file, need_files=False) if fleet_file and fleet_file.exists() else None
    for facility_id in args.facility:
        if facility_id not in stored:
            raise UsageError(
                f"{home.path} holds no facility '{facility_id}'. The view `facilities` lists them."
            )
        if fleet and facility_id in fleet.ids:
            raise UsageError(
                f"'{facility_id}' is still in {fleet_file} and would come back. Remove it there first."
            )
    with open_instance(home) as instance:
        for facility_id in dict.fromkeys(args.facility):
            instance.delete_dynamic_partition(PARTITIONS_NAME, facility_id)
            _delete(home, facility_id)
            print(f"Deleted {facility_id}.")
    publish(home)
    if (home.report / INDEX).exists():
        write_report(home, home.report, fleet.report if fleet else ReportOptions())
    return 0


def _delete(home: Home, facility_id: str) -> None:
    with home.facility_lock(facility_id):
        name, folders = home.stored_name(facility_id), (home.memos(facility_id), home.sources(facility_id))
        remove(home.manifest(facility_id))
        for folder in filter(Path.exists, folders):
            once_released(folder, partial(shutil.rmtree, folder))
        # Its row in `facilities` goes last, so that an interrupted deletion can be repeated.
        for table in sorted(TABLES, key=lambda name: name == "facilities"):
            for path in home.table(table).glob(f"{name}.*"):
                remove(path)
