"""The river between a plant and those above it."""

from hydro_assets.warehouse.schema import Table, day, number, text

RIVER_REACHES = Table(
    "river_reaches",
    "One row per plant that the fleet file names as upstream.",
    ("upstream_id",),
    (
        text("upstream_id", "The plant above"),
        number("travel_time_h", "Mean delay from a change in its release to that in this lake's inflow", "h"),
        text("step", "hour or day: the records that showed the travel time, and so how fine it is"),
        number("correlation", "Of the changes in the two flows, at the best delay"),
        number(
            "gain_percent",
            "Mean net inflow over the mean release of all the plants above, less 100; the same in each row",
            "%",
        ),
        number(
            "side_inflow_m3s",
            "Mean net inflow less the release of all the plants above, so negative where the reach loses "
            "water; the same in each row",
            "m3/s",
        ),
    ),
)
SIDE_INFLOW = Table(
    "side_inflow",
    "One row per day with an inflow and every release above it, where all the travel times are known.",
    ("date",),
    (
        day("date", "Local day"),
        number("arriving_m3s", "Release of the plants above, each delayed by its travel time", "m3/s"),
        number(
            "side_inflow_m3s", "Net inflow less that. It holds the errors of both plants' records", "m3/s"
        ),
    ),
    long=True,
)
