"""Settings for screening."""

import tomllib
from collections.abc import Iterable
from datetime import date, datetime
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal

from pydantic import ConfigDict, Field, field_validator

from hydro_assets.fleet.base import Section
from hydro_assets.fleet.units import MEASURES
from hydro_assets.shipped import shipped_folder

Screen = Literal[
    "missing_code", "impossible", "spike", "stuck", "datum_step", "zero_release", "balance", "power"
]
RESULT_SUITES = ("transfer_functions", "signatures", "production_regressions", "head_regressions")
"""Those that check an analysis's results, and may withhold them."""
SUITES = ("fleet_readings", "gauge_flows", "weather", "corrected_inflow", *RESULT_SUITES)


class Check(Section):
    """One check of a suite. Any other key is an argument of the expectation, such as `max_value`."""

    model_config = ConfigDict(extra="allow")

    expectation: str | None = None
    """A Great Expectations type, such as `expect_column_values_to_be_between`. A new check needs one."""
    severity: Literal["note", "warning", "fatal"] = "warning"
    """A fatal check that fails stops the facility, which keeps its last good results. A note only informs."""
    enabled: bool = True
    """False leaves the check out."""
    table: str | None = None
    """The stage's table whose rows are checked. Default: the finest one with values in the column."""
    description: str = ""
    """What is expected, in words."""
    where: dict[str, str] = Field(default_factory=dict)
    """Checks only the rows with these values, as in `{ model = "daily" }`."""
    withholds: tuple[str, ...] = ()
    """In a suite on results: the columns that are left null, and listed in `withheld`, where a row fails."""
    reason: str = ""
    """In a suite on results: what to say of a row that fails. A column or argument in braces is filled in."""


Overrides = dict[str, dict[str, Check]]


@cache
def shipped_suite(suite: str) -> dict[str, dict[str, Any]]:
    """The checks of `expectations/<suite>.toml`, by name."""
    return tomllib.loads((shipped_folder("expectations") / f"{suite}.toml").read_text(encoding="utf-8"))


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else all of them."""
    names = list(known)
    close = get_close_matches(name, names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."


class DatumStep(Section):
    """A change of datum that the owner knows of. Earlier readings are moved onto the new datum."""

    at: date | datetime
    """The first day on the new datum, or the time of the first such reading; local, unless it has an offset."""
    quantity: str
    """What stepped, with the unit of `size`, such as `elevation_ft` or `storage_hm3`."""
    size: float = Field(allow_inf_nan=False)
    """How much higher the same lake reads from then on; negative if it reads lower."""

    @field_validator("quantity")
    @classmethod
    def _a_level(cls, quantity: str) -> str:
        levels = [name for name, one in MEASURES.items() if one.column in ("elevation_m", "storage_m3")]
        if quantity not in levels:
            raise ValueError(f"'{quantity}' is no elevation or storage. {suggestion(quantity, levels)}")
        return quantity


class QualitySettings(Section):
    max_gap_hours: float = Field(default=6, ge=0, le=72)
    """Longest gap in sub-daily records that is filled by a straight line. Longer ones stay gaps."""
    max_gap_days: int = Field(default=2, ge=0, le=31)
    """The same for daily records. Precipitation, evaporation depths and monthly values are never filled."""
    screens_off: tuple[Screen, ...] = ()
    """Screens to leave out, for a plant whose real behaviour they mistake for a fault."""
    datum_steps: tuple[DatumStep, ...] = ()
    """Known changes of datum, as in `[{ at = 2018-10-01, quantity = "elevation_ft", size = 1.2 }]`."""
    expectations: Overrides = Field(default_factory=dict)
    """Changes to the suites, by suite and check, as in
    `expectations.fleet_readings.spikes = { max_value = 0, severity = "fatal" }`. A new name adds a check."""

    @field_validator("expectations", mode="before")
    @classmethod
    def _known_suites(cls, overrides: Any) -> Any:
        for suite in overrides if isinstance(overrides, dict) else ():
            if suite not in SUITES:
                raise ValueError(
                    f"'{suite}' is not a suite; write expectations.<suite>.<check>. {suggestion(suite, SUITES)}"
                )
        return overrides

    @field_validator("expectations")
    @classmethod
    def _known_checks(cls, overrides: Overrides) -> Overrides:
        for suite, checks in overrides.items():
            for name, check in checks.items():
                if check.withholds and suite not in RESULT_SUITES:
                    raise ValueError(
                        f"{suite}.{name} cannot withhold: only the suites {', '.join(RESULT_SUITES)} can. "
                        "Remove 'withholds'."
                    )
                if name not in shipped_suite(suite) and not check.expectation and check.enabled:
                    raise ValueError(
                        f"the suite {suite} has no check '{name}'. {suggestion(name, shipped_suite(suite))} "
                        "To add a check, give it an 'expectation'."
                    )
        return overrides
