"""What each stored column is, and which values nature allows it."""

from dataclasses import dataclass

from hydro_assets.analysis.resample import Kind

# Half as much again as the Amazon in flood.
MOST_FLOW_M3S = 5e5
# The Dead Sea's shore to above the highest lakes.
LEVEL_RANGE_M = (-450.0, 6000.0)


@dataclass(frozen=True)
class Quantity:
    kind: Kind
    lowest: float
    highest: float
    fillable: bool = True
    """Whether the values either side of a short gap say anything about it."""


# Flows come first and storage before elevation: each, once screened, is a witness for the next.
RECORDS = {
    # A plant that pumps has a negative release. Screening asks the other records whether this one does.
    "outflow_m3s": Quantity("mean", -MOST_FLOW_M3S, MOST_FLOW_M3S),
    "turbine_flow_m3s": Quantity("mean", -MOST_FLOW_M3S, MOST_FLOW_M3S),
    "spill_m3s": Quantity("mean", 0, MOST_FLOW_M3S),
    # Inflow worked out from storage is negative whenever evaporation or level noise exceeds it.
    "inflow_m3s": Quantity("mean", -MOST_FLOW_M3S, MOST_FLOW_M3S),
    # An idle plant draws station service, and a pumping one far more. The largest plant has 22,500 MW.
    "power_mw": Quantity("mean", -5000, 30_000),
    "energy_mwh": Quantity("total", -5000 * 744, 30_000 * 744),
    # Lake Victoria, the largest regulated lake, holds 2.8e12 m3 under 69,000 km2.
    "storage_m3": Quantity("level", 0, 3e13),
    "elevation_m": Quantity("level", *LEVEL_RANGE_M),
    "area_km2": Quantity("level", 0, 1e5),
    # These two swing with the turbines, so a period's mean says more about its power than its last reading.
    "tailwater_m": Quantity("mean", *LEVEL_RANGE_M),
    "head_m": Quantity("mean", 0, 2000),
}
WEATHER = {
    # The wettest month on record had 9,300 mm.
    "precipitation_mm": Quantity("total", 0, 9500, fillable=False),
    # Dew, and evaporation reported net of rain, are negative.
    "evaporation_mm": Quantity("total", -1000, 1000, fillable=False),
    "evaporation_m3s": Quantity("mean", -1e4, 1e4),
    "pan_evaporation_mm": Quantity("total", -1000, 1000, fillable=False),
    "temperature_degc": Quantity("mean", -90, 60),
}
GAUGE = {
    # Tides and backwater reverse a river.
    "flow_m3s": Quantity("mean", -MOST_FLOW_M3S, MOST_FLOW_M3S),
}
QUANTITIES = RECORDS | WEATHER | GAUGE
FLOWS = ("outflow_m3s", "turbine_flow_m3s", "spill_m3s", "inflow_m3s", "flow_m3s")
