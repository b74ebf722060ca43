"""The table that `hydro run` ends with, and what was skipped or failed and why."""

import shutil
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import duckdb

from hydro_assets.cli.display import plain, print_table
from hydro_assets.errors import StorageError
from hydro_assets.fleet.model import Fleet
from hydro_assets.stages.transfer_functions.news import is_news
from hydro_assets.warehouse.catalogue import connect_own
from hydro_assets.warehouse.home import Home

_MOST_NAMED = 12
_MOST_TABULATED = 100
"""The summary of a larger run counts its plants by class, since nobody reads thousands of lines in a terminal."""
_MOST_NOTES = 15
"""Under each heading, in the summary of such a run."""
_COLUMNS = {
    "facility_id": "facility",
    "operating_class": "class",
    "leading_predictor": "leading",
    "gauge_r": "gauge r",
    "production_r": "power r",
    "head_r": "head r",
    "adequate": "adequate",
    "equation": "daily equation",
}
_RESULTS = f"""
    SELECT {", ".join(_COLUMNS)}
    FROM (SELECT * REPLACE (equation || if(gain IS NULL, ' *', '') AS equation) FROM fleet_summary)
"""
_MAIN_FIGURES = ("gain", "mw_per_m3s", "turbine_limit_m3s", "expected_change_m", "weekly_cycling_percent")
# Having no agency, gauge or weather entry is the user's choice, and not news.
_NOTES = f"""
    SELECT facility_id, 'Failed', analysis, reason FROM analysis_status WHERE status = 'failed'
    UNION ALL
    SELECT facility_id, if(n_values > 0, 'Stale, so the last good data were used', 'Sources without values'),
        source, reason FROM source_status WHERE stale
    UNION ALL
    SELECT facility_id, 'Skipped', analysis, reason FROM analysis_status
    WHERE status = 'skipped' AND analysis NOT IN ('agency_records', 'gauge_flows', 'weather', 'river_reaches')
    UNION ALL
    SELECT facility_id, 'Warnings (the view data_quality has the details)', "check", '' FROM data_quality
    WHERE NOT success AND severity = 'warning'
    UNION ALL
    SELECT DISTINCT facility_id, 'Figures withheld (the view withheld says why)', figure, '' FROM withheld
    WHERE "check" IS NOT NULL AND figure IN {_MAIN_FIGURES} AND coalesce(model, 'daily') = 'daily'
    ORDER BY 2 DESC, 3, 1
"""
_CHANGES = (
    "SELECT facility_id, last_date, description FROM behaviour_changes WHERE changed ORDER BY since DESC, 1"
)


def print_summary(home: Home, fleet: Fleet, facility_ids: Sequence[str]) -> None:
    try:
        with connect_own(home) as connection:
            results = {row[0]: row for row in connection.execute(_RESULTS).fetchall()}
            notes = connection.execute(_NOTES).fetchall()
    except duckdb.Error as error:
        raise StorageError(
            f"The run is stored, but the warehouse cannot be summarised: {error}\nIf a file is damaged, run the "
            "whole fleet to rebuild it, or `hydro forget` its facility if that has left the fleet file."
        ) from None
    print("\nSimulated data" if fleet.simulated else "")
    rows = [results[facility_id] for facility_id in facility_ids if facility_id in results]
    is_long = len(rows) > _MOST_TABULATED
    (_print_classes if is_long else _print_results)(rows)
    wanted = set(facility_ids)
    _print_notes((note for note in notes if note[0] in wanted), _MOST_NOTES if is_long else None)
    if left := sorted(set(results) - set(fleet.ids)):
        _paragraph(
            f"Stored, but not in this fleet file: {_named(left)}. `hydro forget ID` deletes one.", "\n"
        )
    _print_changes(home, wanted)


def _print_changes(home: Home, wanted: set[str]) -> None:
    """The news comes last, where a terminal leaves it in view."""
    try:
        with connect_own(home) as connection:
            rows = [row for row in connection.execute(_CHANGES).fetchall() if row[0] in wanted]
    except duckdb.Error:
        print("\nThe view behaviour_changes cannot be read. Run the whole fleet to rebuild it.")
        return
    if earlier := [facility_id for facility_id, last_date, _ in rows if not is_news(last_date)]:
        heading = "Changed at the end of a fit window that is long past (the view behaviour_changes says how)"
        _paragraph(f"{heading}: {_named(earlier)}.", "\n")
    if news := [f"{facility_id}: {words}" for facility_id, last_date, words in rows if is_news(last_date)]:
        print("\nBehaving differently (the view behaviour_changes has the figures)")
        for line in news:
            _paragraph(line, "  ")


def _print_results(rows: list[tuple[Any, ...]]) -> None:
    shown = [n for n in range(len(_COLUMNS)) if n == 0 or any(row[n] is not None for row in rows)]
    headers = list(_COLUMNS.values())
    print_table([headers[n] for n in shown], [[_cell(row[n]) for n in shown] for row in rows])
    if headers.index("daily equation") in shown:
        print(
            "Flows are in m3/s, on day t. The view transfer_functions has the whole models and their checks."
        )
    if any(str(row[-1]).endswith("*") for row in rows):
        print("* The gain is withheld: the equation does not show how the plant answers a lasting change.")


def _print_classes(rows: list[tuple[Any, ...]]) -> None:
    classes = Counter(dict(zip(_COLUMNS, row, strict=True))["operating_class"] or "-" for row in rows)
    print_table(["class", "facilities"], classes.most_common())
    print('For a line on each facility: hydro sql "SELECT * FROM fleet_summary"')


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)


def _print_notes(notes: Iterable[tuple[str, str, str, str]], most: int | None) -> None:
    """Facilities that share a note share a line. Where there is room for only `most`, the commonest come first."""
    sections: dict[str, dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for facility_id, heading, subject, reason in notes:
        sections[heading][subject, reason].append(facility_id)
    for heading, lines in sections.items():
        print(f"\n{heading}")
        ordered = sorted(lines.items(), key=lambda line: -len(line[1])) if most else list(lines.items())
        for (subject, reason), ids in ordered[:most]:
            _paragraph(f"{subject} at {_named(ids)}" + (f": {reason}" if reason else ""), "  ")
        if most and len(ordered) > most:
            print(f"  ... and {len(ordered) - most} more, which `hydro report` shows on the plants' pages.")


def _named(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(ids[:_MOST_NAMED]) + more


def _paragraph(text: str, lead: str) -> None:
    width = shutil.get_terminal_size((100_000, 0)).columns
    lines = textwrap.wrap(plain(text), width - 4, break_long_words=False, break_on_hyphens=False)
    print(lead + "\n    ".join(lines))
