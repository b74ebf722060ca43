"""Weekly budgets as a PyPSA network, in the CSV folder that `pypsa.Network` opens.

PyPSA has no weekly energy limit, and a StorageUnit cannot hold a minimum output. So each plant is three components
on a bus of its own. A Generator supplies the week's budget at a steady rate. A Store lets the plant run ahead of that
supply or behind it, but must stand at zero in each week's last hour. A Link, named by the plant's id, delivers to the
grid within the limits. Pumps are the same three with the flow reversed.
"""

import io

import numpy as np
import pandas as pd

from hydro_assets.errors import UsageError

LAYOUT_VERSION = "1.4.0"
"""The release of PyPSA whose layout this is."""
CARRIER = "hydro"
DECIMALS = 9
"""Of a share of capacity. Rounding keeps the order of the minimum, the mean and the maximum."""
PLACEHOLDER = "hydro-assets placeholder"


def pypsa_files(budgets: pd.DataFrame) -> dict[str, pd.DataFrame]:
    weeks = pd.concat([_turbines(budgets), _pumps(budgets)], ignore_index=True)
    weeks["p_nom"] = weeks[["rating_mw", "p_max_mw"]].max(axis=1).groupby(weeks["name"]).transform("max")
    units = weeks.drop_duplicates("name")
    name, own_bus, draws = units["name"], units["name"] + " water", units["sign"] < 0
    grid_buses = pd.Series(units["bus"].unique())
    _refuse_unusable(pd.concat([name, grid_buses]), grid_buses[grid_buses.isin(own_bus)])

    calendar = budgets.drop_duplicates("number")
    hours = calendar["hours"].to_numpy(int)
    stamps = pd.date_range(calendar["start_date"].iloc[0], periods=hours.sum(), freq="h").astype(str)
    is_open = (~np.isin(np.arange(hours.sum()), hours.cumsum() - 1)).astype(int)

    def hourly(power_mw: pd.Series, suffix: str = "") -> pd.DataFrame:
        shares = weeks.assign(share=power_mw / weeks["p_nom"]).pivot(
            index="number", columns="name", values="share"
        )
        return _by_hour(stamps, shares[name].round(DECIMALS).to_numpy().repeat(hours, axis=0), name + suffix)

    def store_bound(sign: int) -> pd.DataFrame:
        return _by_hour(stamps, np.tile(sign * is_open[:, None], len(name)), name + " budget")

    supply = hourly(weeks["sign"] * weeks["p_avg_mw"], " inflow")
    links = pd.DataFrame(
        {
            "name": name,
            "bus0": own_bus.mask(draws, units["bus"]),
            "bus1": units["bus"].mask(draws, own_bus),
            "p_nom": units["p_nom"],
            "carrier": CARRIER,
        }
    )
    on_own_bus = pd.DataFrame({"name": name, "bus": own_bus, "carrier": CARRIER})
    return {
        "network.csv": pd.DataFrame({"name": ["hydro-assets"], "pypsa_version": LAYOUT_VERSION}),
        "snapshots.csv": pd.DataFrame(
            {"": range(len(stamps)), "snapshot": stamps, "objective": 1.0, "stores": 1.0, "generators": 1.0}
        ),
        "carriers.csv": pd.DataFrame({"name": ["AC", CARRIER]}),
        "buses.csv": pd.DataFrame(
            {"name": [*grid_buses, *own_bus], "carrier": ["AC"] * len(grid_buses) + [CARRIER] * len(own_bus)}
        ),
        "generators.csv": on_own_bus.assign(name=name + " inflow", p_nom=units["p_nom"]),
        "generators-p_min_pu.csv": supply,
        "generators-p_max_pu.csv": supply,
        "stores.csv": on_own_bus.assign(name=name + " budget", e_nom=units["p_nom"] * hours.max()),
        "stores-e_min_pu.csv": store_bound(-1),
        "stores-e_max_pu.csv": store_bound(1),
        "links.csv": _kept_as_text(links, own_bus.iloc[0]),
        "links-p_min_pu.csv": hourly(weeks["p_min_mw"]),
        "links-p_max_pu.csv": hourly(weeks["p_max_mw"]),
    }


def _turbines(budgets: pd.DataFrame) -> pd.DataFrame:
    return budgets.assign(name=budgets["facility_id"], rating_mw=budgets["ceiling_mw"], sign=1)


def _pumps(budgets: pd.DataFrame) -> pd.DataFrame:
    rows = budgets.dropna(subset="pump_limit_mw")
    mean_mw = rows["pumping_mwh"] / rows["hours"]
    return rows.assign(
        name=rows["facility_id"] + " pumps",
        rating_mw=rows["pump_limit_mw"],
        sign=-1,
        p_avg_mw=mean_mw,
        p_min_mw=0.0,
        p_max_mw=np.maximum(rows["pump_limit_mw"], mean_mw),
    )


def _by_hour(stamps: pd.Index, values: np.ndarray, names: pd.Series) -> pd.DataFrame:
    # The stamps' column has no heading, which no plant can share.
    return pd.DataFrame(values, stamps, list(names)).rename_axis("").reset_index()


def _as_read(texts: pd.Series) -> pd.Series:
    """What PyPSA, through pandas, makes of a column of these texts."""
    return pd.read_csv(io.StringIO(texts.to_csv(index=False, header=["text"])))["text"]


def _refuse_unusable(names: pd.Series, clashing: pd.Series) -> None:
    for name in names[_as_read(names).isna().to_numpy()]:
        raise UsageError(
            f"PyPSA would read the id or bus '{name}' as a missing value. Rename it in the fleet file."
        )
    for name in clashing:
        raise UsageError(f"The bus '{name}' has the name of a plant's own bus. Rename it in the fleet file.")


def _kept_as_text(links: pd.DataFrame, bus: str) -> pd.DataFrame:
    """PyPSA reads a column that holds only names such as 0012 as numbers. One idle Link with words keeps it text."""
    if all(
        list(_as_read(links[column]).astype(str)) == list(links[column])
        for column in ("name", "bus0", "bus1")
    ):
        return links
    idle = {"name": PLACEHOLDER, "bus0": bus, "bus1": bus, "p_nom": 0.0, "carrier": CARRIER, "active": False}
    return pd.concat([links.assign(active=True), pd.DataFrame([idle])], ignore_index=True)
