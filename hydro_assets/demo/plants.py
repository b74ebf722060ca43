"""The made-up plants: what they are, how they are run, and what goes wrong in their records."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FIRST_DAY = date(2014, 10, 1)
LAST_DAY = date(2024, 9, 30)
"""Ten whole water years: enough for a regression per calendar month with a year left out."""
FIRST_HOURLY_DAY = date(2023, 10, 1)
"""Earlier records survive only as daily values, which keeps the demo quick."""
UTC_OFFSET_HOURS = -6
"""That of the fleet file's zone, which keeps one offset all year."""


@dataclass(frozen=True)
class SimulatedLake:
    """A lake whose area grows in proportion to its level, so that its storage is a quadratic."""

    low_m: float
    crest_m: float
    """Above this level the lake spills."""
    low_area_km2: float
    crest_area_km2: float
    dead_storage_m3: float

    @property
    def _widening_m2_per_m(self) -> float:
        return 1e6 * (self.crest_area_km2 - self.low_area_km2) / (self.crest_m - self.low_m)

    def area_km2(self, elevation_m: Array) -> Array:
        return self.low_area_km2 + self._widening_m2_per_m * (elevation_m - self.low_m) / 1e6

    def storage_m3(self, elevation_m: Array) -> Array:
        mean_area_m2 = 1e6 * (self.low_area_km2 + self.area_km2(elevation_m)) / 2
        return self.dead_storage_m3 + mean_area_m2 * (elevation_m - self.low_m)

    def elevation_m(self, storage_m3: Array) -> Array:
        low_m2, widening = 1e6 * self.low_area_km2, self._widening_m2_per_m
        area_m2 = np.sqrt(low_m2**2 + 2 * widening * (storage_m3 - self.dead_storage_m3))
        return self.low_m + (area_m2 - low_m2) / widening


@dataclass(frozen=True)
class Rule:
    """How the operator sets the release."""

    guide_m: tuple[float, float]
    """The level aimed at in late winter and in late summer."""
    follows_inflow: float
    """Share of a change in inflow that is passed on directly."""
    recovery_days: float
    """Time taken to work off a departure from the guide level."""
    peaking: float
    """Swing of the release over the day, as a share of its mean."""
    weekend: float
    """Weekend release against that of a weekday."""
    dispatch_noise: float
    """Day-to-day scatter of the release, as a share of its mean."""


@dataclass(frozen=True)
class UnitOutage:
    """Units out of service, on whole local days."""

    start: date
    end: date
    available_share: float


@dataclass(frozen=True)
class Fault:
    """A fault planted in the records. The plant itself is not affected."""

    kind: Literal["missing_code", "spike", "typing_error", "stuck", "negative", "gap"]
    quantity: str
    start: str
    """Local stamp of the first row affected; a date in the daily history."""
    rows: int = 1


@dataclass(frozen=True)
class SimulatedPlant:
    id: str
    kind: Literal["storage", "peaking", "run_of_river"]
    valley: str
    """Plants in one valley share its weather."""
    river_m3s: float
    """Mean flow from the plant's own catchment, without what an upstream plant releases."""
    lake: SimulatedLake
    rule: Rule
    efficiency: float
    turbine_limit_m3s: float
    tailwater_m: float
    """At no flow."""
    upstream: str | None = None
    faults: tuple[Fault, ...] = ()
    outage: UnitOutage | None = None

    @property
    def operating_class(self) -> str:
        """A peaking plant's pond evens out a week, not a season, so it counts as run-of-river."""
        return "storage" if self.kind == "storage" else "run_of_river"


PLANTS = (
    SimulatedPlant(
        id="high_lake",
        kind="storage",
        valley="north",
        river_m3s=100,
        lake=SimulatedLake(low_m=480, crest_m=510, low_area_km2=24, crest_area_km2=60, dead_storage_m3=300e6),
        rule=Rule((494, 506), 0.1, recovery_days=60, peaking=0.35, weekend=0.8, dispatch_noise=0.1),
        efficiency=0.90,
        turbine_limit_m3s=170,
        tailwater_m=420,
        faults=(
            Fault("typing_error", "elevation", "2017-11-14"),
            Fault("missing_code", "elevation", "2024-02-06T03:00", rows=4),
        ),
    ),
    SimulatedPlant(
        id="mill_rapids",
        kind="run_of_river",
        valley="north",
        river_m3s=45,
        lake=SimulatedLake(low_m=396, crest_m=400, low_area_km2=3, crest_area_km2=4, dead_storage_m3=20e6),
        rule=Rule((399.4, 399.4), 0.9, recovery_days=0.5, peaking=0.03, weekend=1, dispatch_noise=0.02),
        efficiency=0.87,
        turbine_limit_m3s=200,
        tailwater_m=378,
        upstream="high_lake",
        faults=(Fault("spike", "elevation", "2024-08-14T14:00"),),
        outage=UnitOutage(date(2021, 5, 1), date(2021, 6, 30), available_share=0.5),
    ),
    SimulatedPlant(
        id="eagle_gorge",
        kind="peaking",
        valley="south",
        river_m3s=60,
        lake=SimulatedLake(low_m=842, crest_m=850, low_area_km2=3, crest_area_km2=5, dead_storage_m3=40e6),
        rule=Rule((848, 848), 0.8, recovery_days=3, peaking=0.9, weekend=0.55, dispatch_noise=0.06),
        efficiency=0.92,
        turbine_limit_m3s=140,
        tailwater_m=730,
        faults=(
            Fault("stuck", "elevation", "2024-09-10T06:00", rows=72),
            Fault("gap", "all", "2024-01-17T10:00", rows=3),
        ),
    ),
    SimulatedPlant(
        id="stone_ford",
        kind="run_of_river",
        valley="south",
        river_m3s=220,
        lake=SimulatedLake(low_m=211, crest_m=215, low_area_km2=5, crest_area_km2=7, dead_storage_m3=30e6),
        rule=Rule((214.4, 214.4), 0.95, recovery_days=0.5, peaking=0.05, weekend=1, dispatch_noise=0.02),
        efficiency=0.85,
        turbine_limit_m3s=300,
        tailwater_m=198,
        faults=(Fault("negative", "outflow", "2023-11-21T09:00"),),
    ),
)
