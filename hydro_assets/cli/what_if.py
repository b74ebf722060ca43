"""`hydro what-if`: release, level and energy under a change in inflow or precipitation."""

import argparse
import calendar
import json
import math
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from hydro_assets.analysis.production.scenario import WhatIf

_SHOWN = {
    "inflow_m3s": ("Mean net inflow (m3/s)", 1, 1),
    "release_m3s": ("Mean release (m3/s)", 1, 1),
    "spill_m3s": ("  of which spill (m3/s)", 1, 1),
    "storage_m3": ("Storage at the end (hm3)", 1e6, 1),
    "elevation_m": ("Level at the end (m)", 1, 2),
    "energy_mwh": ("Energy (MWh)", 1, 0),
}
"""Each quantity's label, divisor and decimals."""
_BELOW = {
    "inflow_m3s": "Inflow (m3/s)",
    "release_m3s": "Release (m3/s)",
    "storage_m3": "Storage (hm3)",
    "elevation_m": "Level (m)",
    "energy_mwh": "Energy (MWh)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("facility", metavar="FACILITY", help="its id in the fleet file")
    change = parser.add_mutually_exclusive_group(required=True)
    change.add_argument("--inflow-percent", type=float, metavar="N", help="-10 is a tenth less inflow")
    change.add_argument(
        "--precipitation-percent", type=float, metavar="N", help="the same, on the catchment and the lake"
    )
    parser.add_argument("--months", type=int, default=12, metavar="N", help="how long it lasts (default: 12)")
    parser.add_argument(
        "--start-month", type=int, default=1, metavar="N", help="when it begins (default: 1, January)"
    )
    parser.add_argument("--year", type=int, help="replay this year (default: the mean of all recorded years)")
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="csv gives the months, json everything, both in SI (default: table)",
    )


def run(args: argparse.Namespace) -> int:
    from hydro_assets.stages.what_if import what_if

    result = what_if(
        args.facility,
        inflow_percent=args.inflow_percent,
        precipitation_percent=args.precipitation_percent,
        months=args.months,
        start_month=args.start_month,
        year=args.year,
        home=args.home,
    )
    if args.format == "json":
        print(json.dumps(_as_json(args.facility, result), indent=1))
        return 0
    if args.format == "csv":
        print(result.monthly.to_csv(index=False, lineterminator="\n"), end="")
    else:
        _print_tables(args, result)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr if args.format == "csv" else sys.stdout)
    return 0


def _as_json(facility_id: str, result: "WhatIf") -> dict[str, Any]:
    def plain(frame: "pd.DataFrame", orient: str) -> Any:
        return json.loads(frame.to_json(orient=orient))

    return {
        "facility_id": facility_id,
        "years": result.years,
        "summary": plain(result.summary, "index"),
        "backtest": plain(result.backtest, "index"),
        "downstream": plain(result.downstream, "records"),
        "notes": result.notes,
        "warnings": result.warnings,
        "monthly": plain(result.monthly, "records"),
    }


def _print_tables(args: argparse.Namespace, result: "WhatIf") -> None:
    from hydro_assets.cli.display import print_table

    what = "inflow" if args.precipitation_percent is None else "precipitation"
    percent = args.inflow_percent if args.precipitation_percent is None else args.precipitation_percent
    first, last = result.years[0], result.years[-1]
    when = str(first) if first == last else f"(mean of {len(result.years)} years, {first} to {last})"
    start = calendar.month_name[args.start_month]
    print(f"{args.facility}: {what} {percent:+g}% for {args.months} months from {start} {when}\n")

    rows = []
    for name in filter(result.summary.index.__contains__, _SHOWN):
        row = result.summary.loc[name]
        baseline, scenario, low, high = (
            _shown(name, row[key]) for key in ("baseline", "scenario", "low", "high")
        )
        interval = f"{low} to {high}" if low != high else ""
        rows.append((_SHOWN[name][0], baseline, scenario, _shown(name, row["change"], "+"), interval))
    print_table(("", "Baseline", "Scenario", "Change", "90% interval"), rows)

    if len(result.downstream):
        print("\nChange at the plants below:")
        changes = result.downstream.pivot(index="facility_id", columns="quantity", values="change")
        shown = [name for name in _BELOW if name in changes]
        below = [
            (plant, *(_shown(name, changes.at[plant, name], "+") for name in shown))
            for plant in result.downstream["facility_id"].unique()
        ]
        print_table(("", *(_BELOW[name] for name in shown)), below)

    print("\nRoot-mean-square error on years held back:")
    errors = [
        (_SHOWN[name][0], int(years), _shown(name, rmse), _shown(name, average))
        for name, years, rmse, average in result.backtest.itertuples()
    ]
    print_table(("", "Years", "These models", "The average year"), errors)
    print("", *result.notes, sep="\n")


def _shown(quantity: str, value: float, sign: str = "") -> str:
    _, divisor, decimals = _SHOWN[quantity]
    return "" if math.isnan(value) else f"{value / divisor:{sign}z,.{decimals}f}"
