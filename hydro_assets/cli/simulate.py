"""`hydro simulate`: the fitted plants, cascades included, on the user's own inflows."""

import argparse
import json
import math
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hydro_assets.stages.simulate import FleetSimulation

_SHOWN = {
    "inflow_m3s": ("Inflow (m3/s)", 1, 1),
    "outflow_m3s": ("Release (m3/s)", 1, 1),
    "lowest_storage_m3": ("Lowest (hm3)", 1e6, 1),
    "final_storage_m3": ("Final (hm3)", 1e6, 1),
    "final_elevation_m": ("Final level (m)", 1, 2),
    "energy_mwh": ("Energy (GWh)", 1e3, 1),
}
"""Each column's heading, divisor and decimals."""
_MOST_NAMED = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--inflow",
        required=True,
        metavar="FILE",
        help="daily net inflows: a column 'date', and one for each plant, headed as norris_m3s or norris_cfs; or "
        "the columns date, facility_id and inflow_m3s. Plants below those get their release, and may be given "
        "what joins it, as in melton_hill_side_inflow_m3s",
    )
    parser.add_argument("--unit", help="the unit of any column whose header has none, such as m3s or cfs")
    parser.add_argument("--time-format", metavar="FORMAT", help="for ambiguous dates, such as %%d/%%m/%%Y")
    parser.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="where the numbers do not show it"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the workbook's sheet")
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="csv gives every plant's days, json everything, both in SI (default: table)",
    )


def run(args: argparse.Namespace) -> int:
    from hydro_assets.cli.display import plain
    from hydro_assets.errors import UsageError
    from hydro_assets.fleet.files import FileEntry
    from hydro_assets.sources.inflow_file import OPTIONS, read_inflows
    from hydro_assets.stages.simulate import simulate

    args.home.require()
    if not (plants := args.home.facility_ids()):
        raise UsageError(
            f"{args.home.path} holds no plant. Fit some first, with `hydro run` on a fleet file."
        )
    entry = FileEntry(path=args.inflow, **{option: getattr(args, option) for option in OPTIONS})
    result = simulate(args.home, read_inflows(entry, plants, args.unit))
    if args.format == "json":
        _print_json(result)
        return 0
    if args.format == "csv":
        print(result.days.to_csv(index=False, lineterminator="\n"), end="")
    else:
        _print_summary(result)
    for line in _remarks(result):
        print(plain(line), file=sys.stderr if args.format == "csv" else sys.stdout)
    return 0


def _print_json(result: "FleetSimulation") -> None:
    days = result.days.assign(date=result.days["date"].dt.strftime("%Y-%m-%d"))
    everything = {
        "summary": json.loads(result.summary.to_json(orient="index")),
        "not_simulated": result.not_simulated,
        "notes": result.notes,
        "warnings": result.warnings,
        "days": json.loads(days.to_json(orient="records")),
    }
    print(json.dumps(everything, indent=1))


def _print_summary(result: "FleetSimulation") -> None:
    from hydro_assets.cli.display import print_table

    first, last = result.days["date"].agg(["min", "max"])
    print(
        f"Simulated from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Flows are means; --format csv gives each day.\n"
    )
    shown = {name: form for name, form in _SHOWN.items() if result.summary[name].count()}
    rows = [
        (
            plant,
            *(
                "" if math.isnan(row[n]) else f"{row[n] / by:z,.{digits}f}"
                for n, (_, by, digits) in shown.items()
            ),
        )
        for plant, row in result.summary.iterrows()
    ]
    print_table(("Plant", *(heading for heading, _, _ in shown.values())), rows)
    print()
    print_table(
        ("Plant", "First storage", "Inflow"), result.summary[["start_from", "inflow_from"]].itertuples()
    )
    print()


def _remarks(result: "FleetSimulation") -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for plant, reason in result.not_simulated.items():
        by_reason.setdefault(reason, []).append(plant)
    left_out = []
    for reason, plants in by_reason.items():
        more = f" and {len(plants) - _MOST_NAMED:,} more" if len(plants) > _MOST_NAMED else ""
        left_out.append(f"Not simulated: {', '.join(plants[:_MOST_NAMED])}{more}. {reason}")
    return [*left_out, *result.notes, *(f"Warning: {warning}" for warning in result.warnings)]
