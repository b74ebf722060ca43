"""Reading a facility's entries and screening them: all of the first three stages but their suites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import MEASURES
from hydro_assets.pipeline.context import Context
from hydro_assets.quality import findings as found
from hydro_assets.quality.assemble import assemble
from hydro_assets.quality.findings import Findings
from hydro_assets.quality.fleet import record_digests
from hydro_assets.quality.quantities import FLOWS, GAUGE, RECORDS, WEATHER
from hydro_assets.quality.screening import Screen
from hydro_assets.quality.suites import validate
from hydro_assets.sources.files import read_file_entry
from hydro_assets.sources.series import Reading, Series
from hydro_assets.warehouse.tables import TABLES

Role = Literal["records", "gauges", "weather"]


@dataclass(frozen=True)
class Ingested:
    """A stage's tables, before its suite has judged them."""

    stage: str
    readings: dict[str, pd.DataFrame]
    """The tables of screened values, finest first."""
    logs: dict[str, pd.DataFrame]
    findings: Findings

    @property
    def rejected(self) -> int:
        return len(self.logs["quarantine"])

    def checked_tables(self, context: Context) -> dict[str, pd.DataFrame]:
        """Every table of the stage, with the results of its suite."""
        overrides = context.settings.expectations
        # An operator's check may name any declared column, also one that this facility lacks.
        declared = {
            name: rows.reindex(columns=[column.name for column in TABLES[name].columns])
            for name, rows in self.readings.items()
            if self.stage in overrides
        }
        report = validate(self.stage, self.findings.frame(), overrides, self.findings.words, declared)
        return self.readings | self.logs | {"data_quality": report}


def ingest_records(context: Context) -> Ingested:
    facility, columns = context.facility, [*RECORDS, *WEATHER]
    readings = [_read(context, entry, "records") for entry in facility.records]
    screen = Screen(context.settings, [curve.valid_from for curve in facility.curve if curve.valid_from])
    records = assemble(readings, columns, facility.timezone, screen)
    quarantine = screen.quarantine.frame()
    return Ingested(
        "fleet_readings",
        {
            "subdaily_readings": records.subdaily,
            "hourly_readings": records.hourly,
            "daily_readings": records.daily,
            "monthly_readings": records.monthly,
        },
        {
            "quarantine": quarantine,
            "source_files": _source_files(readings, columns, "records"),
            "record_digests": record_digests(records.daily),
        },
        found.record_findings(records, quarantine, facility.capacity_mw),
    )


def ingest_gauges(context: Context) -> Ingested:
    """Entries that share an id are one gauge. Missing days stay missing: the gauges are the yardstick."""
    entries = context.facility.gauges
    readings = [_as_gauge(_read(context, entry, "gauges"), entry) for entry in entries]
    screen = Screen(context.settings.model_copy(update={"max_gap_days": 0}))
    gauges = {}
    for gauge in dict.fromkeys(str(entry.id) for entry in entries):
        own = [reading for entry, reading in zip(entries, readings, strict=True) if entry.id == gauge]
        daily = assemble(own, list(GAUGE), context.facility.timezone, screen).daily
        gauges[gauge] = daily.reindex(columns=["date", "flow_m3s", "filled"])
    kept = [
        rows.dropna(subset="flow_m3s").assign(gauge_id=gauge) for gauge, rows in gauges.items() if len(rows)
    ]
    flows = pd.concat(kept, ignore_index=True) if kept else pd.DataFrame()
    quarantine = screen.quarantine.frame()
    findings = found.rejection_findings(quarantine, len(flows))
    found.add_gaps(findings, {f"Gauge {g}": rows.set_index("date")["flow_m3s"] for g, rows in gauges.items()})
    empty = [gauge for gauge, rows in gauges.items() if rows.empty]
    words = f"No whole day of flow from {', '.join(empty)}." if empty else "Every gauge has daily flows."
    findings.add("empty_gauges", len(empty), words)
    logs = {"quarantine": quarantine, "source_files": _source_files(readings, list(GAUGE), "gauges")}
    return Ingested("gauge_flows", {"gauge_flows": flows}, logs, findings)


def ingest_weather(context: Context) -> Ingested:
    readings = [_read(context, entry, "weather") for entry in context.facility.weather]
    screen = Screen(context.settings)
    weather = assemble(readings, list(WEATHER), context.facility.timezone, screen)
    quarantine = screen.quarantine.frame()
    findings = found.rejection_findings(quarantine, found.count_values(weather.daily, weather.monthly))
    daily = weather.daily.set_index("date") if len(weather.daily) else weather.daily
    found.add_gaps(findings, {column: daily[column] for column in ["precipitation_mm"] if column in daily})
    logs = {"quarantine": quarantine, "source_files": _source_files(readings, list(WEATHER), "weather")}
    return Ingested(
        "weather", {"daily_weather": weather.daily, "monthly_weather": weather.monthly}, logs, findings
    )


def _read(context: Context, entry: FileEntry | AgencyEntry, role: Role) -> Reading:
    zone = context.facility.timezone
    if isinstance(entry, FileEntry):
        return read_file_entry(entry, context.folder, zone)
    from hydro_assets.sources.agencies import read_agency_entry

    cache: Path = context.home.sources(context.facility.id)
    return read_agency_entry(entry, role, cache, zone)


def _as_gauge(reading: Reading, entry: FileEntry | AgencyEntry) -> Reading:
    """The reading with its flow called `flow`, so that an upstream plant's own file can serve as a gauge."""
    columns = {series.measure.column for series in reading.series}
    if not columns or "flow_m3s" in columns:
        return reading
    if "outflow_m3s" not in columns:
        given = ", ".join(sorted({series.measure.name for series in reading.series}))
        remedy = "Name the right one" if columns & set(FLOWS) else "Map its flow"
        raise InputError(
            f"{reading.series[0].file} is listed as gauge {entry.id}, but gives {given} and no flow. "
            f'{remedy}, as in columns = {{ flow_cfs = "..." }}.'
        )
    series = [
        replace(one, measure=MEASURES[f"flow_{one.measure.unit}"])
        if one.measure.column == "outflow_m3s"
        else one
        for one in reading.series
    ]
    return replace(
        reading, series=series, notes=[*reading.notes, "Its outflow is taken as the gauge's flow."]
    )


def _source_files(readings: Sequence[Reading], used: Sequence[str], role: Role) -> pd.DataFrame:
    return pd.DataFrame(
        [
            {"role": role, "entry": number, "used": series.measure.column in used}
            | _extent(series)
            | {"notes": "; ".join(note.rstrip(".") for note in reading.notes) or None}
            for number, reading in enumerate(readings, 1)
            for series in reading.series
        ]
    )


def _extent(series: Series) -> dict[str, object]:
    given = ~np.isnan(series.value)
    time = series.time if given.all() else series.time[given]
    first, last = (time.min(), time.max()) if len(time) else (pd.NaT, pd.NaT)
    return {
        "file": series.file,
        "quantity": series.measure.name,
        "step": series.step,
        "rows": len(time),
        "first_time": first,
        "last_time": last,
    }
