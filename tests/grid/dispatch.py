"""Solving an exported network with PyPSA and HiGHS."""

from importlib.util import find_spec

import numpy as np
import pandas as pd

HAS_PYPSA = bool(find_spec("pypsa") and find_spec("highspy"))
NO_PYPSA = 'PyPSA and HiGHS are not installed; the extra "dispatch" has them'


def dispatch(folder, since=None):
    """The network, solved from this day on. Each grid bus gets a load that cycles, and ever dearer plants.

    Hydropower is free, so only its budgets keep it from running flat out, and only its limits from following the load.
    """
    import pypsa

    network = pypsa.Network(folder)
    hours = network.snapshots
    shape = 2 - np.cos(2 * np.pi * hours.hour / 24) / 2 + np.cos(2 * np.pi * hours.day_of_year / 365) / 3
    size_mw = network.links["p_nom"].sum()
    for bus in network.buses.index[network.buses["carrier"] == "AC"]:
        network.add("Load", f"{bus} load", bus=bus, p_set=pd.Series(size_mw * shape.to_numpy(), hours))
        for cost, share in ((10, 1.4), (40, 0.4), (100, 2)):
            network.add("Generator", f"{bus} at {cost}", bus=bus, p_nom=share * size_mw, marginal_cost=cost)
    outcome = network.optimize(
        hours[hours >= (since or hours[0])],
        solver_name="highs",
        include_objective_constant=False,
        log_to_console=False,
        progress=False,
    )
    assert outcome == ("ok", "optimal")
    return network


def by_week(power_mw, starts):
    """The sum, the highest and the lowest hour of each week, counted without the product's own calendar."""
    weeks = pd.DatetimeIndex(starts)
    return power_mw.groupby(weeks[weeks.searchsorted(power_mw.index, "right") - 1]).agg(["sum", "max", "min"])
