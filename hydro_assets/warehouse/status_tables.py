"""What the runner records about each facility."""

from hydro_assets.warehouse.schema import Table, flag, instant, number, text

STATUS = "status"
"""Stands in for a stage's name, for the tables that the runner writes itself."""

FACILITIES = Table(
    "facilities",
    "One row per facility, as its fleet file described it when it was last run.",
    (),
    (
        text("name", "Its name, or its id where it has none"),
        text("label", "The owner's own class, which is never an input"),
        text("timezone", "The zone of its local day"),
        number("capacity_mw", "Generator capacity", "MW"),
        number("area_km2", "Lake area", "km2"),
        text("upstream", "Ids of the facilities above it, comma-separated"),
        flag("simulated", "Whether its records are made up"),
        text("bus", "The bus to which it delivers in a grid model, if the fleet file names one"),
    ),
)
ANALYSIS_STATUS = Table(
    "analysis_status",
    "One row per analysis, and one more for each part of it that was skipped.",
    ("analysis",),
    (
        text("analysis", "The asset's name; for a skipped part, followed by a dot and the part"),
        text("status", "ok, skipped, failed, blocked (by an earlier failure) or pending (not yet run)"),
        text("reason", "What came out, or why nothing did and what would help"),
        flag(
            "stale",
            "Whether the stored result is older than its inputs, or an agency or a plant above could not be read",
        ),
    ),
)
LINEAGE = Table(
    "lineage",
    "One row per analysis: what its stored rows were computed from, and when.",
    ("analysis",),
    (
        text("analysis", "The asset's name"),
        text("tables", "The tables in which it has rows, comma-separated"),
        text("fingerprint", "Digest of its inputs, the settings that it reads and its code version"),
        text("inputs", "JSON: the digest of each file, agency series and earlier analysis that it read"),
        text("settings", "JSON: the facility's description and settings, as they were then"),
        text("method_version", "The release that computed it, and the code version of this analysis"),
        instant("computed_at", "When it was computed"),
    ),
)
STATUS_TABLES = (FACILITIES, ANALYSIS_STATUS, LINEAGE)
