"""From the entries' raw series to one screened track a quantity, at one step."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import reduce

import numpy as np

from hydro_assets.analysis.inflow.curves import Curve
from hydro_assets.analysis.resample import (
    HOUR_S,
    Mask,
    Seconds,
    Track,
    from_stamps,
    on_edges,
    overlay,
    runs,
)
from hydro_assets.fleet.settings.quality import QualitySettings
from hydro_assets.quality import balance, datum, flows, levels, releases, values
from hydro_assets.quality.datum import SHIFT_COLUMNS, STEP_COLUMNS, ConfirmedStep
from hydro_assets.quality.power import PowerAndWater
from hydro_assets.quality.quantities import FLOWS, QUANTITIES
from hydro_assets.quality.samples import Quarantine, Samples
from hydro_assets.quality.witnesses import Witnesses, value_at
from hydro_assets.sources.series import Reading, Series, Step

# Rain and evaporation come in bursts, and a wet day needs no wet neighbour.
_BURSTY = ("precipitation_mm", "evaporation_mm", "evaporation_m3s", "pan_evaporation_mm")
# The two halves of one error can excuse each other, so the balance is asked again once either has gone.
BALANCE_PASSES = 2
_ASTRAY = (
    "A jump cuts this stretch off from the rest of the record: another unit, a code or a failing sensor."
)
_NEGATIVE = (
    "Release is negative, and neither storage nor power shows water being pumped back. If the plant does "
    'pump, set screens_off = ["impossible"].'
)
_UNBALANCED = {
    "inflow_m3s": "Neither storage nor release shows this inflow: a fault code, another unit or a typing error.",
    "outflow_m3s": "Neither storage nor inflow shows this release: a fault code, another unit or a typing error.",
}
_NO_WATER = "The flow through the plant contradicts this power: a dead meter, a fault code or another unit."
_NO_POWER = "The plant's power contradicts this flow: a dead meter, a fault code or another unit."


@dataclass
class _Records:
    """One step's records while they are screened: each entry's samples, and their merged track, by column."""

    entries: dict[str, list[Samples]]
    merge: Callable[[list[Samples]], Track]
    quarantine: Quarantine
    curve: Curve | None
    tracks: dict[str, Track] = field(init=False)

    def __post_init__(self) -> None:
        self.tracks = {column: self.merge(samples) for column, samples in self.entries.items()}

    def apply(self, screen: Callable[..., None], column: str, *evidence: object) -> bool:
        """Screen each entry that has the column. True if that rejected anything."""
        found = len(self.quarantine.parts)
        for samples in self.entries.get(column, ()):
            screen(samples, *evidence)
        if changed := len(self.quarantine.parts) > found:
            self.tracks[column] = self.merge(self.entries[column])
        return changed

    def reject(self, column: str, edges: Seconds, false: Mask, reason: str, check: str | None = None) -> bool:
        """Reject the merged values in the false intervals between `edges`. Later entries then stand in."""
        marks, merged = Track("mean", edges, false.astype(float), false), self.tracks[column]

        def screen(samples: Samples) -> None:
            used = np.isclose(value_at(merged, samples.time), samples.value)
            for start, stop in zip(*runs(used & (value_at(marks, samples.time) == 1)), strict=True):
                index = np.arange(start, stop)
                by_check[check or _fault_in(samples.value[index])].append(index)
            for name in list(by_check):
                samples.reject(np.concatenate(by_check.pop(name)), name, reason)

        by_check = defaultdict[str, list[np.ndarray]](list)
        return bool(false.any()) and self.apply(screen, column)

    def drop_emptied(self) -> None:
        """Forget the columns that have no value left, so that nothing asks them as witnesses."""
        for column in [name for name, track in self.tracks.items() if np.isnan(track.value).all()]:
            del self.entries[column], self.tracks[column]

    def witnesses(self, column: str) -> Witnesses:
        """The tracks that judge this column, with storage as water alone would have moved it.

        Storage that is looked up from the level can judge the flows, but not that level.
        """
        if "storage_m3" in self.tracks:
            return self.tracks | {"storage_m3": self._bridged("storage_m3")}
        if self.curve and "elevation_m" in self.tracks and column in FLOWS:
            level = self._bridged("elevation_m")
            return self.tracks | {"storage_m3": replace(level, value=self.curve.storage_m3(level.value))}
        return self.tracks

    def _bridged(self, column: str) -> Track:
        steps = self.tracks.get(STEP_COLUMNS[column])
        return datum.bridged(self.tracks[column], steps) if steps else self.tracks[column]


@dataclass
class Screen:
    """Screens one stage's readings, and gathers what it rejects."""

    settings: QualitySettings
    resurveys: Sequence[date] = ()
    """Days on which a new curve starts, when a step in the level is expected and the curve deals with it."""
    confirmed: Sequence[ConfirmedStep] = ()
    curve: Curve | None = None
    """Turns the level into storage, to test the flows of a plant that records none."""
    quarantine: Quarantine = field(default_factory=Quarantine)
    rejected: dict[tuple[Step, str], list[dict[str, Seconds]]] = field(default_factory=dict)
    """By step and column, each entry's `Samples.rejected`."""

    def tracks(self, readings: Sequence[Reading], columns: Iterable[str], step: Step) -> dict[str, Track]:
        """A track for each of the columns that has a value left at this step. Earlier readings win."""
        records = _Records(self._gather(readings, columns, step), self._merge, self.quarantine, self.curve)
        if self._on("impossible"):
            _reject_negative_releases(records)
        records.drop_emptied()
        if self._on("stuck") and step != "monthly":
            _reject_failed_loggers(records)
        for column in records.entries:
            for screen in _spike_screens(column) if self._on("spike") else ():
                records.apply(screen, column, records.witnesses(column))
            if self._on("datum_step") and column in STEP_COLUMNS and step != "monthly":
                self._mark_steps(records, column)
        if self._on("power") and self._on("stuck") and step != "monthly":
            _cross_examine_power(records)
        if self._on("balance") and self._on("spike") and step != "monthly":
            _cross_examine_water(records)
        for column, entries in records.entries.items():
            self.rejected[step, column] = [samples.rejected for samples in entries]
        return records.tracks | self._shifts(records.tracks, step)

    def rejected_at(self, step: Step, column: str, checks: Sequence[str]) -> Seconds:
        """When any of these checks rejected a value of the column."""
        entries = self.rejected.get((step, column), ())
        return np.concatenate([np.empty(0, np.int64), *(e[c] for e in entries for c in checks if c in e)])

    def _mark_steps(self, records: _Records, column: str) -> None:
        false, steps = datum.find_steps(records.entries[column], records.witnesses(column), self.resurveys)
        records.reject(column, records.tracks[column].edges, false, _ASTRAY, "out_of_line")
        if steps:
            records.tracks[STEP_COLUMNS[column]] = steps

    def _shifts(self, tracks: Witnesses, step: Step) -> dict[str, Track]:
        """What was added to each level for the confirmed steps."""
        shifts = {}
        for column in {one.column for one in self.confirmed} & set(tracks):
            track = tracks[column]
            added = datum.confirmed_shift(self.confirmed, column, track.time, step == "subdaily")
            moved = (added != 0) & ~np.isnan(track.value)
            shifts[SHIFT_COLUMNS[column]] = replace(track, value=np.where(moved, added, np.nan))
        return shifts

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
        if self.confirmed:
            recorded = samples.value
            added = datum.confirmed_shift(
                self.confirmed, samples.column, samples.time, samples.step == "subdaily"
            )
            samples.value = recorded + added
            if samples.column == "storage_m3":
                reason = "On the datum that datum_steps confirms, this storage would be negative."
                samples.reject(np.flatnonzero((samples.value < 0) & (recorded >= 0)), "impossible", reason)
        return None if np.isnan(samples.value).all() else samples

    def _merge(self, entries: list[Samples]) -> Track:
        return reduce(overlay, map(self._track, entries))

    def _track(self, samples: Samples) -> Track:
        kind = QUANTITIES[samples.column].kind
        if samples.step == "subdaily":
            return from_stamps(kind, samples.time, samples.value, self.settings.max_gap_hours * HOUR_S)
        edges = calendar_edges(samples.time[0], samples.time[-1], samples.step)
        return on_edges(kind, edges, samples.time, samples.value.copy(), samples.partial())


def _reject_negative_releases(records: _Records) -> None:
    for column in ("outflow_m3s", "turbine_flow_m3s"):
        negative = any((samples.value < 0).any() for samples in records.entries.get(column, ()))
        if negative and not releases.pumps(records.tracks[column], records.witnesses(column)):
            records.apply(
                lambda one: one.reject(np.flatnonzero(one.value < 0), "impossible", _NEGATIVE), column
            )


def _reject_failed_loggers(records: _Records) -> None:
    failures = [np.empty((0, 2), np.int64)]
    for column in STEP_COLUMNS:
        records.apply(levels.reject_stuck, column, records.tracks)
        for samples in records.entries.get(column, ()):
            if times := [
                samples.rejected[check] for check in ("stuck", "missing_code") if check in samples.rejected
            ]:
                starts, stops = runs(np.isin(samples.time, np.concatenate(times)))
                failures.append(np.column_stack([samples.time[starts], samples.time[stops - 1]]))
    for column in (*FLOWS, "power_mw", "energy_mwh") if len(failures) > 1 else ():
        records.apply(flows.reject_failed_with, column, np.concatenate(failures))


def _cross_examine_power(records: _Records) -> None:
    if pair := PowerAndWater.of(records.tracks):
        for column, false in pair.false_steps().items():
            records.reject(column, pair.edges, false, _NO_POWER if column in FLOWS else _NO_WATER)


def _cross_examine_water(records: _Records) -> None:
    for _ in range(BALANCE_PASSES):
        found = [
            records.reject(
                column,
                records.tracks[column].edges,
                balance.unbalanced(column, records.witnesses(column)),
                reason,
            )
            for column, reason in _UNBALANCED.items()
            if column in records.tracks
        ]
        if not any(found):
            break


def _fault_in(stretch: np.ndarray) -> str:
    """The check under which a false stretch is listed, by its look."""
    if len(stretch) <= flows.LONGEST_PEAK_READINGS:
        return "spike"
    return "out_of_line" if np.ptp(stretch) else "stuck"


def _spike_screens(column: str) -> list[Callable[[Samples, Witnesses], None]]:
    if column in _BURSTY:
        return []
    if column == "storage_m3":  # a flood may well multiply it, so its range says nothing
        return [levels.reject_spikes]
    if column == "elevation_m":
        return [levels.reject_spikes, flows.reject_lone_peaks]
    return [flows.reject_lone_peaks]


def calendar_edges(first_end: int, last_end: int, step: Step) -> Seconds:
    """The edges of every day or month, from the one that ends first to the one that ends last."""
    unit = "datetime64[D]" if step == "daily" else "datetime64[M]"
    first, last = np.array([first_end, last_end], "datetime64[s]").astype(unit).view(np.int64)
    return np.arange(first - 1, last + 1).astype(unit).astype("datetime64[s]").view(np.int64)
