"""From the entries' raw series to one screened track a quantity, at one step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import reduce

import numpy as np

from hydro_assets.analysis.resample import DAY_S, HOUR_S, Seconds, Track, edges_of, on_edges, overlay
from hydro_assets.fleet.settings.quality import QualitySettings
from hydro_assets.quality import flows, levels, values
from hydro_assets.quality.quantities import QUANTITIES
from hydro_assets.quality.samples import Quarantine, Samples
from hydro_assets.quality.witnesses import Witnesses
from hydro_assets.sources.series import Reading, Series, Step

SHIFT_COLUMNS = {"elevation_m": "elevation_shift_m", "storage_m3": "storage_shift_m3"}
# Rain and evaporation come in bursts, and a wet day needs no wet neighbour.
_BURSTY = ("precipitation_mm", "evaporation_mm", "evaporation_m3s", "pan_evaporation_mm")


@dataclass
class Screen:
    """Screens one stage's readings, and gathers what it rejects."""

    settings: QualitySettings
    resurveys: Sequence[date] = ()
    """Days on which a new curve starts, when a step in the level is expected and the curve deals with it."""
    quarantine: Quarantine = field(default_factory=Quarantine)

    def tracks(self, readings: Sequence[Reading], columns: Iterable[str], step: Step) -> dict[str, Track]:
        """A track for each of the columns that has a value left at this step. Earlier readings win."""
        entries = self._gather(readings, columns, step)
        tracks = {column: self._merge(samples) for column, samples in entries.items()}
        for column, samples in entries.items():
            found = len(self.quarantine.parts)
            for entry in samples:
                self._screen_in_time(entry, tracks)
            if len(self.quarantine.parts) > found:
                tracks[column] = self._merge(samples)
            if column in SHIFT_COLUMNS and step != "monthly" and self._on("datum_step"):
                tracks |= self._on_one_datum(samples, tracks)
        return tracks

    def _on(self, screen: str) -> bool:
        return screen not in self.settings.screens_off

    def _gather(
        self, readings: Sequence[Reading], columns: Iterable[str], step: Step
    ) -> dict[str, list[Samples]]:
        entries = defaultdict(list)
        for column in columns:
            for reading in readings:
                series = [one for one in reading.series if one.step == step and one.measure.column == column]
                if series and (samples := self._screen_values(series)):
                    entries[column].append(samples)
        return entries

    def _screen_values(self, series: list[Series]) -> Samples | None:
        samples = Samples.gather(series, self.quarantine)
        if self._on("missing_code"):
            values.reject_codes(samples)
        if self._on("impossible"):
            values.reject_impossible(samples)
        if samples.step != "monthly":
            values.reject_partial(samples)
        values.settle_repeats(samples)
        return None if np.isnan(samples.value).all() else samples

    def _screen_in_time(self, samples: Samples, witnesses: Witnesses) -> None:
        column, step = samples.column, samples.step
        is_level = column in SHIFT_COLUMNS
        if self._on("stuck") and step != "monthly":
            if is_level:
                levels.reject_stuck(samples, witnesses)
            elif column in ("outflow_m3s", "turbine_flow_m3s"):
                flows.reject_stuck_meter(samples, witnesses)
        if self._on("spike") and column not in _BURSTY:
            (levels.reject_spikes if is_level else flows.reject_lone_peaks)(samples, witnesses)
            if column == "outflow_m3s" and step == "daily":
                flows.reject_unbalanced_peaks(samples, witnesses)

    def _merge(self, entries: list[Samples]) -> Track:
        return reduce(overlay, map(self._track, entries))

    def _track(self, samples: Samples) -> Track:
        if samples.step == "subdaily":
            edges = edges_of(samples.time, self.settings.max_gap_hours * HOUR_S)
        else:
            edges = calendar_edges(samples.time[0], samples.time[-1], samples.step)
        return on_edges(
            QUANTITIES[samples.column].kind, edges, samples.time, samples.value.copy(), samples.partial()
        )

    def _on_one_datum(self, entries: list[Samples], tracks: Witnesses) -> dict[str, Track]:
        """The level without its datum steps, and the shifts that took them out; nothing if it has none."""
        column = entries[0].column
        track = tracks[column]
        good = ~np.isnan(track.value)
        time = track.time[good]
        changes = levels.changes_of(column, time, track.value[good], tracks)
        if changes is None:
            return {}
        steps, heights = levels.find_datum_steps(changes)
        resurveys = np.array(self.resurveys, "datetime64[s]").view(np.int64)
        unexpected = ~(np.abs(time[steps + 1, None] - resurveys) <= DAY_S).any(axis=1)
        steps, heights = steps[unexpected], heights[unexpected]
        if not len(steps):
            return {}
        for moment, height in zip(time[steps + 1], heights, strict=True):
            _report_step(entries, moment, height)
        shift = np.full(len(good), np.nan)
        shift[good] = levels.datum_shifts(len(time), steps, heights)
        shifts = replace(track, value=np.where(shift == 0, np.nan, shift), flagged=np.zeros(len(good), bool))
        return {column: replace(track, value=track.value + shift), SHIFT_COLUMNS[column]: shifts}


def _report_step(entries: list[Samples], moment: int, height: float) -> None:
    for samples in entries:
        index = np.flatnonzero((samples.time == moment) & ~np.isnan(samples.value))
        if len(index):
            measure = samples.series[samples.source(index)[0]].measure
            reason = (
                f"From here the level is {abs(height) / measure.factor:,.4g} {measure.unit} "
                f"{'higher' if height > 0 else 'lower'}, with no water to account for it: a datum step. "
                f"It is taken out of the readings; {SHIFT_COLUMNS[samples.column]} holds what was added."
            )
            samples.report(index, "datum_step", reason)
            return


def calendar_edges(first_end: int, last_end: int, step: Step) -> Seconds:
    """The edges of every day or month, from the one that ends first to the one that ends last."""
    unit = "datetime64[D]" if step == "daily" else "datetime64[M]"
    first, last = np.array([first_end, last_end], "datetime64[s]").astype(unit).view(np.int64)
    return np.arange(first - 1, last + 1).astype(unit).astype("datetime64[s]").view(np.int64)
