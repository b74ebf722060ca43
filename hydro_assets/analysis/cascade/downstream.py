"""A what-if's change in release, followed through the plants below."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from hydro_assets.analysis.cascade.river import RiverNetwork
from hydro_assets.analysis.production.replay import Reservoir
from hydro_assets.analysis.production.scenario import DOWNSTREAM_COLUMNS, ByYear, compared
from hydro_assets.errors import CannotAnalyse


def follow_down(
    river: RiverNetwork,
    source: str,
    change_m3s: ByYear,
    reservoir_of: Callable[[str], Reservoir],
    start_month: int,
    length: int,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of `WhatIf.downstream`, and notes on them.

    Each plant below replays the same periods with the change from above added to its inflow. In a period that it
    cannot replay, it passes the change on as it came.
    """
    plants = river.from_sources([source])
    changes: dict[str, ByYear] = {source: change_m3s}
    tables, notes = [], list(river.notes(plants))
    for name in plants[1:]:
        (above,) = (other for other in river.above(name) if other in changes)
        changes[name] = extra_m3s = {
            year: river.arriving(above, name, flow_m3s, before_m3s=0.0)
            for year, flow_m3s in changes[above].items()
        }
        try:
            reservoir = reservoir_of(name)
            periods = _shared(reservoir.periods(start_month, length), extra_m3s)
            table, released_m3s = compared(reservoir, periods, extra_m3s)
        except CannotAnalyse as reason:
            notes.append(f"{name} is left out, and taken to pass the change on. {reason}")
            continue
        changes[name] = {**extra_m3s, **released_m3s}
        tables.append(table.reset_index().assign(facility_id=name, years=len(periods)))
        if len(periods) < len(extra_m3s):
            notes.append(
                f"{name} is recorded in {len(periods)} of the {len(extra_m3s)} periods. Its figures are the mean "
                "of those, and in the others it is taken to pass the change on."
            )
    rows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return rows.reindex(columns=DOWNSTREAM_COLUMNS), notes


def _shared(periods: Mapping[int, np.ndarray], years: Iterable[int]) -> dict[int, np.ndarray]:
    if shared := {year: periods[year] for year in years if year in periods}:
        return shared
    raise CannotAnalyse("Its release and storage are not recorded throughout any of these periods.")
