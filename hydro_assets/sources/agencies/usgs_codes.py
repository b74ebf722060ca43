"""The USGS parameter codes that a reservoir's analyses can use."""

# By code: the quantity, and the unit that the code itself defines.
PARAMETERS = {
    "00060": ("flow", "cfs"),
    "00062": ("elevation", "ft"),
    "62614": ("elevation", "ft"),
    "62615": ("elevation", "ft"),
    "72036": ("storage", "kaf"),
}
