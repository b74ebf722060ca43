"""Settings for the corrected inflow."""

from typing import Literal

from pydantic import Field, PositiveFloat

from hydro_assets.fleet.base import Section


class InflowSettings(Section):
    inflow_method: Literal["auto", "smoother", "butterworth", "balance", "raw", "reported"] = "auto"
    """`auto` takes, day by day, the smoother where levels or storage are sub-daily, otherwise a reported
    inflow, otherwise the daily `balance`. Negatives are corrected under every method but `raw`."""
    inflow_correction: Literal["local", "water_year"] | None = None
    """`local` cancels a negative inflow against the days beside it, and reports the rest as a loss. `water_year`
    shrinks the whole year's inflows, as published. Default: `water_year` under `butterworth`, otherwise `local`."""
    inflow_evaporation: Literal["net", "gross"] = "net"
    """`gross` adds the lake's evaporation, where the records give it, to an inflow computed from storage."""
    butterworth_cutoff_hours: PositiveFloat | None = None
    """Period at which the Butterworth filter cuts off. Default: 24 hours, or four steps if that is longer."""
    butterworth_order: int = Field(default=2, ge=1, le=8)
    """Order of the Butterworth filter, which is run forwards and backwards."""
    water_year_start_month: int = Field(default=10, ge=1, le=12)
    """Month on whose first day the water year starts."""
