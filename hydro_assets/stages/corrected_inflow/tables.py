"""The corrected inflow, how it was checked, and the curves behind it."""

from hydro_assets.warehouse.schema import Table, day, flag, instant, integer, number, text

_METHOD = text("method", "smoother, butterworth, balance, reported or raw")
_INFLOW = (
    number("inflow_m3s", "Mean inflow; never negative, except under the raw method", "m3/s"),
    number("raw_inflow_m3s", "The water balance or reported inflow, unsmoothed and uncorrected", "m3/s"),
    number("outflow_m3s", "Mean total release", "m3/s"),
    _METHOD,
    number("inflow_low_m3s", "Lower end of the smoother's 95% band", "m3/s"),
    number("inflow_high_m3s", "Upper end of the smoother's 95% band", "m3/s"),
    number("storage_m3", "Storage at the end of the period, as reported or from the curve", "m3"),
    number("elevation_m", "Lake level at the end of the period", "m"),
    flag(
        "from_storage",
        "Whether the inflow comes from storage: ours does, and a reported one is taken to if it repeats "
        "the daily balance. Null if there is no balance to compare it with",
    ),
    text("evaporation", "Whether the inflow is net or gross of lake evaporation; null if that is unknown"),
    text(
        "flags",
        "Any of filled, outside_curve, curve_change, datum_step, reduced and negative_year, comma-separated",
    ),
    number("loss_m3s", "Lasting loss, such as evaporation: inflow_m3s less this is the net inflow", "m3/s"),
    number(
        "settled_inflow_m3s",
        "The inflow as computed from the readings up to the settled day alone, which is usually the last "
        "quarter's end; null after that day. The orders of the transfer functions are chosen on it",
        "m3/s",
    ),
)

CORRECTED_INFLOW = Table(
    "corrected_inflow",
    "One row per local day that has an inflow or a release.",
    ("date",),
    (day("date", "Local day"), *_INFLOW),
    long=True,
)
CORRECTED_INFLOW_HOURLY = Table(
    "corrected_inflow_hourly",
    "One row per hour of the sub-daily records that has an inflow or a release.",
    ("time",),
    (instant("time", "End of the hour"), *_INFLOW),
    long=True,
)
INFLOW_VALIDATION = Table(
    "inflow_validation",
    "One row per inflow method that the records allow, scored alike.",
    ("method",),
    (
        _METHOD,
        flag("selected", "Whether this method supplies the most days of corrected_inflow"),
        number("r", "Pearson correlation of daily inflow with the summed gauges"),
        integer("n", "Days behind r: those with an inflow on which every gauge reports"),
        number("gauged_percent", "The gauges' volume on those days, as a share of the inflow's", "%"),
        number(
            "release_leakage",
            "Slope of the change in inflow on the change in release, by hour where the method gives hours "
            "and otherwise by day. Near 1, the inflow copies the release; compare with the raw method's",
        ),
        number("same_day_slope", "Slope of daily release on inflow, both differenced by 1 and 7 days"),
        number("negative_percent", "Share of its days that were negative before correction", "%"),
        number("mean_inflow_m3s", "Mean of its daily inflow", "m3/s"),
        integer("days", "Days for which it gives an inflow"),
        integer("days_used", "Days of corrected_inflow that it supplies"),
    ),
)
WATER_YEARS = Table(
    "water_years",
    "One row per water year of the corrected inflow.",
    ("water_year",),
    (
        integer("water_year", "The calendar year in which it ends"),
        integer("days", "Days with an inflow"),
        number("volume_m3", "Inflow on those days, before negatives were corrected", "m3"),
        number("scale", "Factor on the positive inflows that keeps that volume; 1 where none was applied"),
        flag("negative_total", "Whether the volume is negative, so that more was lost than flowed in"),
        number("loss_m3", "Lasting loss on those days", "m3"),
    ),
)
STORAGE_CURVES = Table(
    "storage_curves",
    "One row per sampled point of each elevation-storage curve.",
    ("curve", "elevation_m"),
    (
        integer("curve", "The curve's place in date order, counted from 1"),
        day("valid_from", "First local day on which it applies; null for the start of the record"),
        text("kind", "table, quadratic or derived"),
        number("elevation_m", "Lake level", "m"),
        number("storage_m3", "Storage at that level", "m3"),
        number("area_km2", "Lake area at that level: as tabulated, or else the curve's slope", "km2"),
    ),
)
