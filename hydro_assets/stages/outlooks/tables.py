"""The weeks ahead, and how such outlooks have fared."""

from hydro_assets.warehouse.schema import Column, Table, day, flag, integer, number, text

_WEEK = integer("week", "Weeks ahead; the first starts the day after the issue date")
_SKILL = "share of climatology's quantile loss that hindcasts avoid; 0 or less is none, null is untested"


def _three_points(quantity: str, suffix: str, what: str, unit: str) -> tuple[Column, ...]:
    return (
        number(f"{quantity}_low_{suffix}", f"{what}: one chance in ten of less", unit),
        number(f"{quantity}_{suffix}", f"{what}: the median", unit),
        number(f"{quantity}_high_{suffix}", f"{what}: one chance in ten of more", unit),
    )


OUTLOOKS = Table(
    "outlooks",
    "One row per week after the records end: what the plant is likely to do, at 10, 50 and 90%.",
    ("week",),
    (
        day("issued", "The last day of the records that the outlook starts from"),
        _WEEK,
        day("start_date", "The week's first day"),
        day("end_date", "The week's last day"),
        *_three_points("outflow", "m3s", "The week's mean release", "m3/s"),
        *_three_points("storage", "m3", "Storage at the week's end", "m3"),
        *_three_points("elevation", "m", "Lake level at the week's end", "m"),
        *_three_points("energy", "mwh", "The week's energy, without the power model's own error", "MWh"),
        *_three_points("inflow", "m3s", "The week's mean net inflow", "m3/s"),
        integer(
            "forecast_days", "Days of the week on which the fleet file's inflow_forecast gives the inflow"
        ),
        number("outflow_skill", f"For release, the {_SKILL}"),
        number("storage_skill", f"For storage, the {_SKILL}"),
    ),
)
OUTLOOK_SKILL = Table(
    "outlook_skill",
    "One row per quantity and week ahead: how hindcasts fared in the held-back years, without any inflow forecast.",
    ("quantity", "week"),
    (
        text("quantity", "outflow, which is the release, or storage"),
        _WEEK,
        number("skill", f"The {_SKILL}"),
        flag("has_skill", "Whether the skill is at least 0.05; if not, past years are as good a guide"),
        number("coverage_percent", "Share of outcomes inside the interval from 10 to 90%; 80 is ideal", "%"),
        integer("hindcasts", "Hindcasts whose outcome is on record"),
    ),
)
