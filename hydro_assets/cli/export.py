"""`hydro export`: copy the warehouse into files that stand alone."""

import argparse
import sys
from pathlib import Path

from hydro_assets.errors import UsageError
from hydro_assets.warehouse.export import Target, export, export_year, locate
from hydro_assets.warehouse.export.target import DEFAULT_NAME, FORMATS, GRID_FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="OUT",
        nargs="?",
        type=Path,
        help=f"a .duckdb or .xlsx file, or a folder for the other formats (default: {DEFAULT_NAME}.duckdb)",
    )
    parser.add_argument("--out", metavar="OUT", type=Path, help="the same, as an option")
    parser.add_argument(
        "--format", choices=(*FORMATS, *GRID_FORMATS), help="default: by OUT's suffix; parquet for a folder"
    )
    parser.add_argument(
        "--year",
        metavar="Y",
        type=str.lower,
        help=f"for {', '.join(GRID_FORMATS)}: the year whose energy budgets to write, or dry, normal or wet",
    )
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
    if target.format in GRID_FORMATS:
        return _run_for_grid(args, target)
    if args.year:
        raise UsageError(
            f"--year picks a grid model's budgets. Give --format one of {', '.join(GRID_FORMATS)}."
        )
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


def _run_for_grid(args: argparse.Namespace, target: Target) -> int:
    if args.view:
        raise UsageError(f"--format {target.format} writes energy budgets, and no views. Leave out --view.")
    written = export_year(args.home, target, args.year, args.facility)
    plants = next(iter(written.rows)) if len(written.rows) == 1 else f"{len(written.rows):,} plants"
    year = args.year if args.year.isdigit() else f"a {args.year} year"
    print(f"Exported the budgets of {plants} for {year} to {target.path}", *written.notes, sep="\n")
    return 0
