"""`hydro export`: copy the warehouse into files that stand alone."""

import argparse
import sys
from pathlib import Path

from hydro_assets.errors import UsageError
from hydro_assets.warehouse.export import export, locate
from hydro_assets.warehouse.export.target import DEFAULT_NAME, FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="OUT",
        nargs="?",
        type=Path,
        help=f"a .duckdb or .xlsx file, or a folder for Parquet or CSV (default: {DEFAULT_NAME}.duckdb)",
    )
    parser.add_argument("--out", metavar="OUT", type=Path, help="the same, as an option")
    parser.add_argument("--format", choices=FORMATS, help="default: by OUT's suffix; parquet for a folder")
    for option, metavar in (("facility", "ID"), ("view", "NAME")):
        parser.add_argument(
            f"--{option}",
            metavar=metavar,
            action="append",
            default=[],
            help=f"only this {option}; may be repeated",
        )


def run(args: argparse.Namespace) -> int:
    if args.path and args.out:
        raise UsageError(f"The export is given two places, {args.path} and {args.out}. Keep one.")
    args.home.require()
    target = locate(args.home, args.path or args.out, args.format, one_view=len(set(args.view)) == 1)
    if target.format == "xlsx" and not args.view:
        print(
            "A workbook of every view can take minutes; --view and --facility choose less.", file=sys.stderr
        )
    written = export(args.home, target, args.facility, args.view)
    views = next(iter(written.rows)) if len(written.rows) == 1 else f"{len(written.rows)} views"
    print(
        f"Exported {sum(written.rows.values()):,} rows of {views} to {target.path}", *written.notes, sep="\n"
    )
    return 0
