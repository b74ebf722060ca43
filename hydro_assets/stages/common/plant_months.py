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
        corrected = context.read("corrected_inflow").set_index("date")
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

    def for_production(self) -> "PlantMonths":
        """Check for energy and release. A plant that records only its turbine flow has that as its release."""
        if self.months["annual_total"].any() and self.months["energy_mwh"].isna().all():
            raise CannotAnalyse("The energy is reported only as annual totals. Add energy by month or finer.")
        self.require("energy_mwh", "energy or power", "Add energy_mwh or power_mw, by month or finer.")
        if self.months["outflow_m3s"].isna().all() and self.months["turbine_flow_m3s"].notna().any():
            return replace(self, months=self.months.assign(outflow_m3s=self.months["turbine_flow_m3s"]))
        self.require("outflow_m3s", "release", "Add outflow or turbine_flow.")
        return self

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
        recorded = any(rows["spill_m3s"].notna().any() for rows in (self.daily, self.context.monthly()))
        return recorded or not months["outflow_m3s"].equals(months["turbine_flow_m3s"])

    def require_balance(self) -> None:
        self.require("elevation_m", "lake level", "Add elevation, or a curve beside the storage.")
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
        settings = self.context.settings
        where = " between fit_start and fit_end" if settings.fit_start or settings.fit_end else ""
        if self.months["incomplete"].str.contains(column).any():
            raise CannotAnalyse(
                f"No month{where} has a whole record of {what}. Fill its gaps, or add months."
            )
        raise CannotAnalyse(f"The records have no {what}{where}. {remedy}")

    def span(self, column: str) -> pd.DataFrame:
        """The months from the first to the last that has any record of this column."""
        recorded = self.months[column].notna() | self.months["incomplete"].str.contains(column)
        if column == "energy_mwh":
            recorded |= self.months["annual_total"]
        first, last = self.months.index[recorded][[0, -1]]
        return self.months.loc[first:last]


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
