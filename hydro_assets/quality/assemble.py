"""From screened tracks to tables: deriving what is absent, filling short gaps and rolling up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hydro_assets.analysis import resample
from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, Seconds, Track
from hydro_assets.quality.datum import STEP_COLUMNS
from hydro_assets.quality.quantities import FLOWS, QUANTITIES
from hydro_assets.quality.releases import zero_release_days
from hydro_assets.quality.samples import Index, thinned
from hydro_assets.quality.screening import Screen, calendar_edges
from hydro_assets.sources.series import Reading, Step

Tracks = dict[str, Track]
# The two sides of a false value agree if they differ by no more than all but the largest changes do.
AGREEING_QUANTILE = 0.99
_FALSE = ("impossible", "spike", "stuck", "out_of_line")


@dataclass
class Assembled:
    """A stage's tables, each with only the columns that have values, and what was assumed to make them."""

    subdaily: pd.DataFrame = field(default_factory=pd.DataFrame)
    hourly: pd.DataFrame = field(default_factory=pd.DataFrame)
    daily: pd.DataFrame = field(default_factory=pd.DataFrame)
    monthly: pd.DataFrame = field(default_factory=pd.DataFrame)
    zero_release_days: int = 0
    spill_unknown: bool = False
    """The release is the turbine flow alone, for want of an outflow or a spill."""


def assemble(readings: Sequence[Reading], columns: Sequence[str], zone: str, screen: Screen) -> Assembled:
    """Screen the given columns of the readings, and build the table of each step."""
    for reading in readings:
        screen.quarantine.add_unread(reading.rejections)
    steps: tuple[Step, ...] = ("subdaily", "daily", "monthly")
    subdaily, daily, monthly = (screen.tracks(readings, columns, step) for step in steps)
    result = Assembled()
    result.spill_unknown = _derive_outflow([subdaily, daily, monthly])
    recorded_daily = set(daily)
    if subdaily:
        subdaily = _filled(subdaily, screen.settings.max_gap_hours * HOUR_S, screen, "subdaily")
        edges = resample.union(*(track.edges for track in subdaily.values()))
        result.subdaily = _table(
            "time", {c: resample.subdivide(t, edges) for c, t in subdaily.items()}, edges
        )
        hours = resample.hour_edges(edges[0], edges[-1], zone)
        result.hourly = _table("time", {c: resample.roll_up(t, hours) for c, t in subdaily.items()}, hours)
        daily = _with_rolled_up(daily, subdaily, zone, readings)
    if daily:
        daily, edges = _on_calendar(daily, "daily")
        if "zero_release" not in screen.settings.screens_off:
            result.zero_release_days = _restore_zero_releases(daily, readings)
        daily |= _filled(
            {c: daily[c] for c in recorded_daily}, screen.settings.max_gap_days * DAY_S, screen, "daily"
        )
        result.daily = _table("date", daily, edges, zone)
    if monthly:
        result.monthly = _table("month", *_on_calendar(monthly, "monthly"), zone)
    return result


def _derive_outflow(by_step: list[Tracks]) -> bool:
    """Complete the outflow from turbine flow plus spill. True if it had to be taken as turbine flow alone."""
    alone = not any("outflow_m3s" in tracks or "spill_m3s" in tracks for tracks in by_step)
    for tracks in by_step:
        turbine, spill = tracks.get("turbine_flow_m3s"), tracks.get("spill_m3s")
        if turbine and alone:
            tracks["outflow_m3s"] = turbine
        elif turbine and spill:
            known = tracks.get("outflow_m3s")
            edges = resample.union(turbine.edges, spill.edges)
            if known and resample.same_times(known.edges, edges) and not np.isnan(known.value).any():
                continue
            turbine, spill = resample.subdivide(turbine, edges), resample.subdivide(spill, edges)
            total = Track("mean", edges, turbine.value + spill.value, turbine.flagged | spill.flagged)
            tracks["outflow_m3s"] = resample.overlay(known, total) if known else total
    return alone and any("outflow_m3s" in tracks for tracks in by_step)


def _filled(tracks: Tracks, longest_s: float, screen: Screen, step: Step) -> Tracks:
    """The tracks with their short gaps filled, but for those across which a straight line would mislead."""
    filled = dict(tracks)
    for column, track in tracks.items():
        if column in QUANTITIES and not QUANTITIES[column].fillable:
            continue
        line = resample.fill_gaps(track, longest_s)
        if line is track:
            continue
        starts, stops = resample.runs(np.isnan(track.value) & ~np.isnan(line.value))
        unsafe = _holding(track, starts, stops, screen.rejected_at(step, column, _FALSE))
        unsafe[unsafe] = _sides_disagree(track, starts[unsafe], stops[unsafe])
        if column in FLOWS:  # An impossible flow may be pumping, which is nothing like the flows beside it.
            unsafe |= _holding(track, starts, stops, screen.rejected_at(step, column, ["impossible"]))
        if steps := tracks.get(STEP_COLUMNS.get(column, "")):
            unsafe |= np.isin(track.time[stops], steps.time[np.nan_to_num(steps.value) != 0])
        holes = resample.members(starts[unsafe], stops[unsafe])
        line.value[holes], line.flagged[holes] = np.nan, False
        filled[column] = line
    return filled


def _holding(track: Track, starts: Index, stops: Index, times: Seconds) -> Mask:
    """Which of the gaps hold any of these times."""
    times = np.sort(times)
    return np.searchsorted(times, track.edges[stops], "right") > np.searchsorted(
        times, track.edges[starts], "right"
    )


def _sides_disagree(track: Track, starts: Index, stops: Index) -> Mask:
    """Where the two sides of a false value are unusually far apart, one of them may be part of the error."""
    spans, disagree = stops - starts + 1, np.zeros(len(starts), bool)
    for span in np.unique(spans):
        changes = np.abs(track.value[span:] - track.value[:-span])
        usual = np.quantile(thinned(changes), AGREEING_QUANTILE)
        disagree[spans == span] = changes[starts[spans == span] - 1] > usual
    return disagree


def _with_rolled_up(daily: Tracks, subdaily: Tracks, zone: str, readings: Sequence[Reading]) -> Tracks:
    """The daily tracks merged with the sub-daily ones by local day; the step of the earlier entry wins."""
    start, end = min(t.edges[0] for t in subdaily.values()), max(t.edges[-1] for t in subdaily.values())
    dates, instants = resample.local_days(start, end, zone)
    calendar = np.append(dates, dates[-1] + np.timedelta64(1, "D")).astype("datetime64[s]").view(np.int64)
    merged = dict(daily)
    for column, track in subdaily.items():
        rolled = replace(resample.roll_up(track, instants), edges=calendar)
        if column not in daily:
            merged[column] = rolled
            continue
        steps = (
            s.step for r in readings for s in r.series if s.measure.column == column and s.step != "monthly"
        )
        pair = (rolled, daily[column]) if next(steps, "daily") == "subdaily" else (daily[column], rolled)
        merged[column] = resample.overlay(*pair)
    return merged


def _on_calendar(tracks: Tracks, step: Step) -> tuple[Tracks, Seconds]:
    """The tracks on one unbroken run of days or months, and its edges."""
    edges = calendar_edges(
        min(t.time[0] for t in tracks.values()), max(t.time[-1] for t in tracks.values()), step
    )
    return {c: resample.on_edges(t.kind, edges, t.time, t.value, t.flagged) for c, t in tracks.items()}, edges


def _restore_zero_releases(daily: Tracks, readings: Sequence[Reading]) -> int:
    """Write a flagged zero on the days when a blank outflow means none, and count them."""
    if not {"outflow_m3s", "inflow_m3s", "storage_m3"} <= set(daily):
        return 0
    outflow = daily["outflow_m3s"]
    known = np.flatnonzero(~np.isnan(outflow.value))
    blank = np.isnan(outflow.value)
    if not len(known) or not blank.any():
        return 0
    blank[: known[0]] = blank[known[-1] :] = False
    for series in (
        s for r in readings for s in r.series if s.measure.column == "outflow_m3s" and s.step == "daily"
    ):
        written = series.time[~np.isnan(series.value)].astype("datetime64[s]").view(np.int64)
        blank &= ~np.isin(outflow.edges[:-1], written)
    nil = zero_release_days(outflow.value, blank, daily["inflow_m3s"].value, daily["storage_m3"].value)
    daily["outflow_m3s"] = replace(
        outflow, value=np.where(nil, 0, outflow.value), flagged=outflow.flagged | nil
    )
    return int(nil.sum())


def _table(key: str, tracks: Tracks, edges: Seconds, zone: str = "UTC") -> pd.DataFrame:
    """One row an interval, without empty ones at the ends. `time` names its end; `date` and `month`, its start."""
    stamps = edges.view("datetime64[s]")
    tracks = _with_power_and_energy(tracks, edges if key == "time" else resample.midnights(stamps, zone))
    tracks = tracks | {
        column: replace(track, value=np.where(track.value == 0, np.nan, track.value))
        for column, track in tracks.items()
        if column in STEP_COLUMNS.values()
    }
    empty = np.logical_and.reduce([np.isnan(track.value) for track in tracks.values()])
    if empty.all():
        return pd.DataFrame()
    rows = slice(empty.argmin(), len(empty) - empty[::-1].argmin())
    columns = {key: (stamps[1:] if key == "time" else stamps[:-1])[rows]}
    columns |= {column: track.value[rows] for column, track in tracks.items()}
    flags = {column: tracks[column].flagged[rows] for column in QUANTITIES if column in tracks}
    return pd.DataFrame(columns | {"incomplete" if key == "month" else "filled": _names(flags)}, copy=False)


def _with_power_and_energy(tracks: Tracks, instants: Seconds) -> Tracks:
    power, energy = tracks.get("power_mw"), tracks.get("energy_mwh")
    if not power and not energy:
        return tracks
    hours = np.diff(instants) / HOUR_S
    derived = {}
    if power:
        derived["energy_mwh"] = _completed(energy, power, power.value * hours)
    if energy:
        derived["power_mw"] = _completed(power, energy, energy.value / np.where(hours > 0, hours, np.nan))
    return tracks | derived


def _completed(own: Track | None, other: Track, converted: Floats) -> Track:
    if own is None:
        return replace(other, value=converted)
    take = (np.isnan(own.value) | (own.flagged & ~other.flagged)) & ~np.isnan(converted)
    return replace(
        own, value=np.where(take, converted, own.value), flagged=np.where(take, other.flagged, own.flagged)
    )


def _names(flags: Mapping[str, Mask]) -> pd.Categorical:
    """Each row's flagged columns, comma-separated; null where there are none."""
    any_flag = np.logical_or.reduce(list(flags.values()))
    rows = np.flatnonzero(any_flag)
    bits = sum(flag[rows].astype(np.int64) << place for place, flag in enumerate(flags.values()))
    patterns, which = np.unique(bits, return_inverse=True)
    codes = np.full(len(any_flag), -1, np.int32)
    codes[rows] = which
    names = [
        ",".join(name for place, name in enumerate(flags) if pattern >> place & 1) for pattern in patterns
    ]
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"))
