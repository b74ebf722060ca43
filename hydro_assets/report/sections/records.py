"""Where the data came from, what screening found, and how each analysis ended."""

from collections import Counter
from collections.abc import Iterator
from types import SimpleNamespace

import pandas as pd

from hydro_assets.report import words
from hydro_assets.report.blocks import Block, Cell, Listing, Text
from hydro_assets.report.plant import Row, StoredPlant

MOST_REJECTIONS_LISTED = 100
_STATUSES = {
    "ok": Cell("Done", "good"),
    "skipped": Cell("Skipped", "quiet"),
    "failed": Cell("Failed", "bad"),
    "blocked": Cell("Blocked", "warning"),
    "pending": Cell("Not run", "quiet"),
}


def checks(plant: StoredPlant) -> Iterator[Block]:
    met, unmet = plant.count("data_quality", success=True), plant.unmet_checks
    if not met and not unmet:
        yield Text("No records have been checked yet.", "quiet")
        return
    yield Text(f"The data and the results meet {met} of {words.counted(met + len(unmet), 'expectation')}.")
    if plant.warnings:
        rows = [
            (
                words.code(check["check"]),
                Cell("Fatal", "bad") if check["severity"] == "fatal" else Cell("Warning", "warning"),
                words.analysis(check["suite"]),
                words.figure(check["consequence_percent"], 2),
                check["reason"],
            )
            for check in plant.warnings
        ]
        caption = (
            "Each could change a result. They are ranked by the share of the fit window that they touch."
        )
        yield Listing("Warnings", ("Check", "Severity", "On", ">Touches (%)", "Finding"), rows, caption)
    if notes := [check for check in unmet if check["severity"] == "note"]:
        yield Listing(
            words.counted(len(notes), "note"),
            ("Check", "On", "Finding"),
            [
                (words.code(check["check"]), words.analysis(check["suite"]), check["reason"])
                for check in notes
            ],
            "These are too small to change a result, lie outside the fit window, or only withhold a figure.",
            folded=True,
        )


def rejected(plant: StoredPlant) -> Iterator[Block]:
    if plant.rejected.empty:
        return
    values = plant.rejected.sort_values("time", ascending=False, kind="stable")
    rows = [
        (
            words.day(row.time)
            + (f", {row.time:%H:%M}" if pd.notna(row.time) and row.time != row.time.normalize() else ""),
            words.text(row.quantity),
            words.text(row.original_value),
            words.text(row.file) + (f", row {row.row:.0f}" if pd.notna(row.row) else ""),
            plant.as_sentence(row.reason),
        )
        for row in values.head(MOST_REJECTIONS_LISTED).itertuples()
    ]
    kinds = ", ".join(
        f"{count:,} {check.replace('_', ' ')}" for check, count in values["check"].value_counts().items()
    )
    more = (
        f" These are the latest {len(rows)}; the quarantine view has them all."
        if len(values) > len(rows)
        else ""
    )
    yield Listing(
        f"{words.counted(len(values), 'value')} set aside: {kinds}",
        ("When", "Quantity", ">As written", "Where", "Why"),
        rows,
        f"Values are in the units of their file, and times of day are UTC.{more}",
        folded=True,
    )


def sources(plant: StoredPlant) -> Iterator[Block]:
    by_source: dict[tuple[str, str, str], list[SimpleNamespace]] = {}
    for row in plant.each("source_files", used=True):
        by_source.setdefault((row.file, row.role, row.step), []).append(row)
    rows = [
        (
            *source,
            ", ".join(row.quantity for row in read),
            words.day(min((row.first_time for row in read if pd.notna(row.first_time)), default=None)),
            words.day(max((row.last_time for row in read if pd.notna(row.last_time)), default=None)),
        )
        for source, read in by_source.items()
        if None not in source
    ]
    if rows:
        yield Listing(
            "Sources", ("File or series", "Role", "Step", "Quantities", "From", "To"), rows, folded=True
        )


def reason(plant: StoredPlant, record: Row) -> str:
    """A failure may quote the user's file, whose numbers must stay as they are written there."""
    return (
        words.text(record["reason"]) if record["status"] == "failed" else plant.as_sentence(record["reason"])
    )


def status(plant: StoredPlant) -> Iterator[Block]:
    computed = {row.analysis: row.computed_at for row in plant.each("lineage") if pd.notna(row.computed_at)}
    rows = [
        (
            words.analysis(name),
            Cell("Out of date", "bad")
            if record["stale"] and record["status"] == "ok"
            else _STATUSES[record["status"]],
            f"{words.day(computed[name])}, {computed[name]:%H:%M}" if name in computed else words.MISSING,
            reason(plant, record),
        )
        for name, record in plant.statuses.items()
    ]
    counts = Counter(_STATUSES[record["status"]].text.lower() for record in plant.statuses.values())
    tally = ", ".join(f"{count} {name}" for name, count in counts.items())
    yield Text(f"Analyses: {tally or 'none on record'}.")
    troubled = plant.is_stale or bool(plant.with_status("failed", "blocked", "pending"))
    yield Listing(
        "Each analysis", ("Analysis", "Status", "Computed (UTC)", "Outcome"), rows, folded=not troubled
    )
    for source in plant.each("source_status", stale=True):
        last = words.day(source.last_success) if pd.notna(source.last_success) else "never"
        yield Text(
            f"{source.series} is out of date (last fetched: {last}). {words.sentence(source.reason)}",
            "warning",
        )
