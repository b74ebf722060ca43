"""Reading a facility's entries and screening them: all of the first three stages but their suites."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.agencies import AgencyEntry
from hydro_assets.fleet.files import FileEntry
from hydro_assets.fleet.units import MEASURES
from hydro_assets.quality import findings as found
from hydro_assets.quality.agreement import record_findings
from hydro_assets.quality.assemble import assemble
from hydro_assets.quality.datum import on_the_clock
from hydro_assets.quality.findings import Findings, FitWindow
from hydro_assets.quality.fleet import record_digests
from hydro_assets.quality.quantities import FLOWS, GAUGE, RECORDS, WEATHER
from hydro_assets.quality.screening import Screen
from hydro_assets.quality.suites import validate
from hydro_assets.sources.series import Reading, Series
from hydro_assets.stages.common.curve_files import latest_table
from hydro_assets.stages.common.entries import read_entries
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.tables import TABLES

Role = Literal["records", "gauges", "weather"]
_DTYPES = {"DOUBLE": "float64", "DATE": "datetime64[s]", "TIMESTAMP": "datetime64[s]"}


@dataclass(frozen=True)
class Ingested:
    """A stage's tables, before its suite has judged them."""

    stage: str
    readings: dict[str, pd.DataFrame]
    """The tables of screened values, finest first."""
    logs: dict[str, pd.DataFrame]
    findings: Findings
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each agency series that gave nothing did not, by its label."""

    @property
    def rejected(self) -> int:
        return len(self.logs["quarantine"])

    def declared(self, table: str, names: Sequence[str] | None = None) -> pd.DataFrame:
        """A table of readings with its declared columns, or these, also where the facility lacks them."""
        types = {column.name: _DTYPES.get(column.type, "str") for column in TABLES[table].columns}
        rows = self.readings[table].reindex(columns=names or list(types))
        return rows.astype({name: types[name] for name in rows if name not in self.readings[table]})

    def checked_tables(self, context: Context) -> dict[str, pd.DataFrame]:
        """Every table of the stage, with the results of its suite."""
        overrides = context.settings.expectations
        # Only an operator's own checks read the rows.
        rows = {name: self.declared(name) for name in self.readings if self.stage in overrides}
        report = validate(self.stage, self.findings.frame(), overrides, self.findings.words, rows)
        report = self.findings.weighed(report, overrides.get(self.stage, ()))
        return self.readings | self.logs | {"data_quality": report}


def ingest_records(context: Context) -> Ingested:
    facility, columns = context.facility, [*RECORDS, *WEATHER]
    readings, left_out = read_entries(context, "records")
    resurveys = [curve.valid_from for curve in facility.curve if curve.valid_from]
    confirmed = [on_the_clock(step, facility.timezone) for step in context.settings.datum_steps]
    curve = latest_table(facility.curve, context.folder)
    screen = Screen(context.settings, resurveys, confirmed, curve)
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
        record_findings(records, quarantine, facility.capacity_mw, _window(context), curve),
        left_out,
    )


def ingest_gauges(context: Context) -> Ingested:
    """Entries that share an id are one gauge. Missing days stay missing: the gauges are the yardstick."""
    entries = context.facility.gauges
    readings, left_out = read_entries(context, "gauges")
    readings = list(map(_as_gauge, readings, entries))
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
    # No result rests on the gauges, so what they lose is of no consequence.
    findings = found.rejection_findings(quarantine, len(flows), FitWindow(), ())
    found.add_gaps(
        findings, {f"Gauge {g}": rows.set_index("date")["flow_m3s"] for g, rows in gauges.items()}, None
    )
    empty = [gauge for gauge, rows in gauges.items() if rows.empty]
    words = f"No whole day of flow from {', '.join(empty)}." if empty else "Every gauge has daily flows."
    remedy = "Check its entry, or remove it: no day counts until every gauge reports."
    findings.add("empty_gauges", len(empty), words, None, remedy)
    logs = {"quarantine": quarantine, "source_files": _source_files(readings, list(GAUGE), "gauges")}
    return Ingested("gauge_flows", {"gauge_flows": flows}, logs, findings, left_out)


def ingest_weather(context: Context) -> Ingested:
    readings, left_out = read_entries(context, "weather")
    screen = Screen(context.settings)
    weather = assemble(readings, list(WEATHER), context.facility.timezone, screen)
    quarantine = screen.quarantine.frame()
    window, tables = _window(context), (weather.daily, weather.monthly)
    findings = found.rejection_findings(quarantine, found.count_values(*tables), window, tables)
    daily = weather.daily.set_index("date") if len(weather.daily) else weather.daily
    rain = daily.reindex(columns=["precipitation_mm"])
    found.add_gaps(findings, dict(rain.items()), window.of(rain).notna().all(axis=1).to_numpy())
    logs = {"quarantine": quarantine, "source_files": _source_files(readings, list(WEATHER), "weather")}
    return Ingested(
        "weather",
        {"daily_weather": weather.daily, "monthly_weather": weather.monthly},
        logs,
        findings,
        left_out,
    )


def without_unfetched(context: Context) -> tuple[Context, list[str]]:
    """The context less the agency entries that have nothing stored yet, and their names."""
    facility = context.facility
    if not facility.agency_entries:
        return context, []
    from hydro_assets.sources.agencies.store import Store

    cache = context.home.sources(facility.id)
    absent = [entry for entry in facility.agency_entries if not Store(cache / entry.key).values_path.exists()]
    kept = {role: tuple(e for e in getattr(facility, role) if e not in absent) for role in get_args(Role)}
    return replace(context, facility=facility.model_copy(update=kept)), [entry.label for entry in absent]


def _window(context: Context) -> FitWindow:
    return FitWindow(context.settings.fit_start, context.settings.fit_end)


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
            | {"notes": _notes_on(series.file, reading)}
            for number, reading in enumerate(readings, 1)
            for series in reading.series
        ]
    )


def _notes_on(file: str, reading: Reading) -> str | None:
    """The reading's notes, less those that it addresses to its other files."""
    others = tuple({f"{series.file}: " for series in reading.series if series.file != file})
    notes = [
        note.removeprefix(f"{file}: ").rstrip(".") for note in reading.notes if not note.startswith(others)
    ]
    return "; ".join(notes) or None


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
