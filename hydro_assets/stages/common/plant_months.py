"""A facility's stored records by month, as the production and head models and `what_if` take them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.annual_totals import annual_total_months
from hydro_assets.analysis.production.balance import evaporation_depth_mm
from hydro_assets.analysis.production.lake import LakeShape, LakeShapes
from hydro_assets.analysis.production.months import DAY_S, days_in, monthly_values, with_inflow
from hydro_assets.analysis.production.steps import Steps, month_steps
from hydro_assets.analysis.production.study import StudyFit, fit_study_head
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.context import Context

HOUR = pd.Timedelta(hours=1)
_ENERGY = "energy or power", "Add energy_mwh or power_mw, by month or finer."
_LEVEL = "lake level", "Add elevation, or a curve beside the storage."
"""What a model may lack, and the remedy."""


@dataclass(frozen=True)
class PlantMonths:
    context: Context
    daily: pd.DataFrame
    months: pd.DataFrame
    """Those wholly inside the fit window. A month marked `annual_total` has no energy of its own."""
    inflow_from_storage: bool
    curves: LakeShapes | None

    @classmethod
    def load(cls, context: Context) -> "PlantMonths":
        curves = LakeShapes.from_curves(context.read("storage_curves"))
        daily, monthly = (_with_level(records, curves) for records in (context.daily(), context.monthly()))
        corrected = context.read(
            "corrected_inflow", columns=["date", "inflow_m3s", "raw_inflow_m3s", "method", "from_storage"]
        ).set_index("date")
        # Correcting negatives moves water between months, which would pass for a disparity in the balance.
        derived_m3s = corrected["raw_inflow_m3s"].fillna(corrected["inflow_m3s"])
        months = monthly_values(daily, monthly)
        annual = annual_total_months(months)
        months = months.assign(energy_mwh=months["energy_mwh"].mask(annual), annual_total=annual)
        months, derived = with_inflow(context.window(months), derived_m3s)
        if end := context.settings.fit_end:
            months = months[months.index + pd.offsets.MonthEnd(0) <= pd.Timestamp(end)]
        reported = context.window(corrected[corrected["method"] == "reported"])
        evidently_derived = reported["from_storage"].eq(True).mean() > 0.5
        return cls(context, daily, months, derived or bool(evidently_derived), curves)

    @classmethod
    def for_head(cls, context: Context) -> "PlantMonths":
        """The months of a plant that has a level, a release and an inflow."""
        if (
            not is_recorded(context, "elevation_m")
            and context.read("storage_curves", columns=["curve"]).empty
        ):
            raise _absent(context, *_LEVEL)
        records = cls.load(context)
        records.require_balance()
        return records

    @classmethod
    def for_production(cls, context: Context) -> "PlantMonths":
        """The months of a plant that has energy and a release, for which its turbine flow may stand in."""
        if not is_recorded(context, "energy_mwh", "power_mw"):
            raise _absent(context, *_ENERGY)
        records = cls.load(context)
        months = records.months
        if months["annual_total"].any() and months["energy_mwh"].isna().all():
            raise CannotAnalyse("The energy is reported only as annual totals. Add energy by month or finer.")
        records.require("energy_mwh", *_ENERGY)
        if months["outflow_m3s"].isna().all() and months["turbine_flow_m3s"].notna().any():
            return replace(records, months=months.assign(outflow_m3s=months["turbine_flow_m3s"]))
        records.require("outflow_m3s", "release", "Add outflow or turbine_flow.")
        return records

    @property
    def release_percent(self) -> float:
        """The release and the water stored, as a share of the inflow, over the months with energy."""
        months = self.months.dropna(subset=["energy_mwh", "inflow_m3s", "outflow_m3s"])
        stored_m3s = (months["storage_m3"] - months["start_storage_m3"]) / (DAY_S * days_in(months))
        inflow_m3s = months["inflow_m3s"].sum()
        return (
            100 * (months["outflow_m3s"].sum() + stored_m3s.sum()) / inflow_m3s if inflow_m3s > 0 else np.nan
        )

    @property
    def shows_spill(self) -> bool:
        """False where the turbine flow stands in for a release that is not recorded."""
        months = self.months.dropna(subset="outflow_m3s")
        recorded = is_recorded(self.context, "spill_m3s")
        return recorded or not months["outflow_m3s"].equals(months["turbine_flow_m3s"])

    def require_balance(self) -> None:
        self.require("elevation_m", *_LEVEL)
        self.require("outflow_m3s", "release", "Add outflow.")
        self.require("inflow_m3s", "inflow", "Add inflow, or storage or a curve to derive it from.")

    def lakes(self) -> LakeShapes:
        return self.curves or LakeShapes.from_records(self.months, self.context.facility.lake_area_km2)

    def study_head(self) -> StudyFit:
        """With the study's one area for all levels: the stated one, or else the lake's median."""
        area_km2 = (
            self.context.facility.lake_area_km2 or np.nanmedian(self.lakes().area_m2(self.months)) / 1e6
        )
        evaporation_mm = evaporation_depth_mm(
            self.months, 1e6 * area_km2, self.context.settings.pan_coefficient
        )
        return fit_study_head(self.months.assign(evaporation_mm=evaporation_mm), area_km2)

    def steps(self, months: pd.DataFrame) -> Steps:
        hourly = self.context.read("hourly_readings").set_index("time")
        return month_steps(months, self.daily, hourly.set_axis(self.context.local(hourly.index - HOUR)))

    def require(self, column: str, what: str, remedy: str) -> None:
        """Raise `CannotAnalyse` unless some month has this column."""
        if self.months[column].notna().any():
            return
        if self.months["incomplete"].str.contains(column).any():
            raise CannotAnalyse(
                f"No month{_where(self.context)} has a whole record of {what}. Fill its gaps, or add months."
            )
        raise _absent(self.context, what, remedy)

    def span(self, column: str) -> pd.DataFrame:
        """The months from the first to the last that has any record of this column."""
        recorded = self.months[column].notna() | self.months["incomplete"].str.contains(column)
        if column == "energy_mwh":
            recorded |= self.months["annual_total"]
        first, last = self.months.index[recorded][[0, -1]]
        return self.months.loc[first:last]


def is_recorded(context: Context, *columns: str) -> bool:
    """Whether any day or month has one of these readings, which is far quicker to learn than the months' values."""
    return any(
        not np.isnan(context.read(table, columns=list(columns)).to_numpy(float)).all()
        for table in ("daily_readings", "monthly_readings")
    )


def _absent(context: Context, what: str, remedy: str) -> CannotAnalyse:
    return CannotAnalyse(f"The records have no {what}{_where(context)}. {remedy}")


def _where(context: Context) -> str:
    return " between fit_start and fit_end" if context.settings.fit_start or context.settings.fit_end else ""


def _with_level(records: pd.DataFrame, curves: LakeShapes | None) -> pd.DataFrame:
    """A plant that records only its storage gets its level from the curve."""
    if not curves or records["elevation_m"].notna().any():
        return records
    storage_m3 = records["storage_m3"].to_numpy(float)
    level_m, unstepped_m = (
        curves.apply(LakeShape.level_m, records.index, stored)
        for stored in (storage_m3, storage_m3 - records["storage_step_m3"].fillna(0).to_numpy(float))
    )
    return records.assign(elevation_m=level_m, elevation_step_m=level_m - unstepped_m)
