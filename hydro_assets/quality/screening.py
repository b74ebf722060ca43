"""From the entries' raw series to one screened track a quantity, at one step."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import reduce

import numpy as np

from hydro_assets.analysis.resample import HOUR_S, Seconds, Track, from_stamps, on_edges, overlay
from hydro_assets.fleet.settings.quality import QualitySettings
from hydro_assets.quality import flows, levels, values
from hydro_assets.quality.datum import SHIFT_COLUMNS, on_one_datum
from hydro_assets.quality.quantities import FLOWS, QUANTITIES
from hydro_assets.quality.samples import Quarantine, Samples
from hydro_assets.quality.witnesses import Witnesses
from hydro_assets.sources.series import Reading, Series, Step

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
        unscreened = dict(tracks)

        def apply(screen: Callable[..., object], column: str, *evidence: object) -> None:
            found = len(self.quarantine.parts)
            for samples in entries.get(column, ()):
                screen(samples, *evidence)
            if len(self.quarantine.parts) > found:
                tracks[column] = self._merge(entries[column])

        if self._on("stuck") and step != "monthly":
            freezes: list[Seconds] = []
            for column in SHIFT_COLUMNS:
                apply(lambda samples: freezes.extend(levels.reject_stuck(samples, tracks)), column)
            for column in (*FLOWS, "power_mw") if freezes else ():
                apply(flows.reject_frozen_with, column, freezes)
            for column in ("outflow_m3s", "turbine_flow_m3s"):
                apply(flows.reject_stuck_meter, column, tracks)
        for column in entries:
            for screen in _spike_screens(column, step) if self._on("spike") else ():
                apply(screen, column, tracks)
            if self._on("datum_step") and column in SHIFT_COLUMNS and step != "monthly":
                tracks |= on_one_datum(entries[column], tracks, self.resurveys)
        if tracks.get("storage_m3") is not unscreened.get("storage_m3"):
            apply(flows.reject_inflow_from_bad_storage, "inflow_m3s", unscreened, tracks)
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

    def _merge(self, entries: list[Samples]) -> Track:
        return reduce(overlay, map(self._track, entries))

    def _track(self, samples: Samples) -> Track:
        kind = QUANTITIES[samples.column].kind
        if samples.step == "subdaily":
            return from_stamps(kind, samples.time, samples.value, self.settings.max_gap_hours * HOUR_S)
        edges = calendar_edges(samples.time[0], samples.time[-1], samples.step)
        return on_edges(kind, edges, samples.time, samples.value.copy(), samples.partial())


def _spike_screens(column: str, step: Step) -> list[Callable[[Samples, Witnesses], None]]:
    if column in _BURSTY:
        return []
    if column == "storage_m3":  # a flood may well multiply it, so its range says nothing
        return [levels.reject_spikes]
    if column == "elevation_m":
        return [flows.reject_lone_peaks, levels.reject_spikes]
    if (column, step) == ("outflow_m3s", "daily"):
        return [flows.reject_lone_peaks, flows.reject_unbalanced_peaks]
    return [flows.reject_lone_peaks]


def calendar_edges(first_end: int, last_end: int, step: Step) -> Seconds:
    """The edges of every day or month, from the one that ends first to the one that ends last."""
    unit = "datetime64[D]" if step == "daily" else "datetime64[M]"
    first, last = np.array([first_end, last_end], "datetime64[s]").astype(unit).view(np.int64)
    return np.arange(first - 1, last + 1).astype(unit).astype("datetime64[s]").view(np.int64)
