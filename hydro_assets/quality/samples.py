"""One entry's values of one quantity in time order, each still traceable to its line."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.resample import DAY_S, Floats, Mask, Seconds
from hydro_assets.sources.series import Rejection, Series, Step

Index = NDArray[np.intp]
QUARANTINE_COLUMNS = ["quantity", "time", "original_value", "file", "row", "check", "reason"]
# Enough values for a steady quantile, and few enough that taking one costs nothing.
QUANTILE_SAMPLE = 30_000


def thinned(values: Floats) -> Floats:
    """An even selection of the values, without NaN. The stride shares no factor with a daily cycle."""
    stride = len(values) // QUANTILE_SAMPLE + 1
    while np.gcd(stride, DAY_S) > 1:
        stride += 1
    kept = values[::stride]
    kept = kept[~np.isnan(kept)]
    return kept if len(kept) else values[~np.isnan(values)]


@dataclass
class Quarantine:
    """The rejected values of one stage, as they are found."""

    parts: list[pd.DataFrame] = field(default_factory=list)

    def add_unread(self, rejections: Sequence[Rejection]) -> None:
        if rejections:
            rows = pd.DataFrame([vars(rejection) for rejection in rejections])
            self.parts.append(rows.assign(time=pd.to_datetime(rows["time"]).astype("datetime64[s]")))

    def add(self, series: Series, index: Index, check: str, reason: str) -> None:
        numbers, which = np.unique(series.original[index], return_inverse=True)
        written = pd.array([f"{number:.15g}" for number in numbers], dtype="str").take(which)
        columns = (
            series.measure.name,
            series.time[index],
            written,
            series.file,
            series.row[index],
            check,
            reason,
        )
        self.parts.append(pd.DataFrame(dict(zip(QUARANTINE_COLUMNS, columns, strict=True))))

    def frame(self) -> pd.DataFrame:
        if not self.parts:
            return pd.DataFrame(columns=QUARANTINE_COLUMNS)
        rows = pd.concat(self.parts, ignore_index=True)[QUARANTINE_COLUMNS].astype({"row": "Int64"})
        return rows.sort_values(["file", "row", "quantity"], kind="stable", ignore_index=True)


@dataclass
class Samples:
    """The values that were written, blanks left out. A rejected one becomes NaN, and keeps its place."""

    series: Sequence[Series]
    quarantine: Quarantine
    time: Seconds
    """The end of each value's period: UTC if sub-daily, otherwise on the local calendar."""
    value: Floats
    place: Index
    """Each value's position in `series`, laid end to end."""
    rejected: dict[str, Seconds] = field(default_factory=dict)
    """By check, the times of the values that it rejected."""

    @classmethod
    def gather(cls, series: Sequence[Series], quarantine: Quarantine) -> "Samples":
        time = _joined([_period_ends(one) for one in series])
        value = np.concatenate([one.value for one in series])
        samples = cls(series, quarantine, time, value, np.arange(len(time)))
        blank = np.isnan(value)
        if blank.any():
            samples.keep(~blank)
        if (samples.time[1:] < samples.time[:-1]).any():
            samples.keep(np.argsort(samples.time, kind="stable"))
        return samples

    @property
    def column(self) -> str:
        return self.series[0].measure.column

    @property
    def step(self) -> Step:
        return self.series[0].step

    def keep(self, which: Mask | Index) -> None:
        self.time, self.value, self.place = self.time[which], self.value[which], self.place[which]

    def valid(self) -> tuple[Index, Seconds, Floats]:
        """The positions, times and values that have not been rejected."""
        good = ~np.isnan(self.value)
        if good.all():
            return np.arange(len(good)), self.time, self.value
        index = np.flatnonzero(good)
        return index, self.time[index], self.value[index]

    def original(self, index: Index | slice = slice(None)) -> Floats:
        return _joined([one.original for one in self.series])[self.place[index]]

    def partial(self) -> Mask:
        """Which totals the source knows to cover only part of their period."""
        if all(one.coverage is None for one in self.series):
            return np.zeros(len(self.time), bool)
        shares = [np.ones(len(one.time)) if one.coverage is None else one.coverage for one in self.series]
        return _joined(shares)[self.place] < 1

    def source(self, index: Index) -> Index:
        """Which of `series` each value came from."""
        return np.searchsorted(np.cumsum([len(one.time) for one in self.series]), self.place[index], "right")

    def report(self, index: Index, check: str, reason: str) -> None:
        source = self.source(index)
        starts = np.cumsum([0] + [len(one.time) for one in self.series])
        for number in np.unique(source):
            within = self.place[index[source == number]] - starts[number]
            self.quarantine.add(self.series[number], within, check, reason)

    def reject(self, index: Index, check: str, reason: str) -> None:
        if len(index):
            self.report(index, check, reason)
            self.rejected[check] = np.union1d(self.rejected.get(check, self.time[:0]), self.time[index])
            self.value[index] = np.nan


def _joined(arrays: list[NDArray]) -> NDArray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _period_ends(series: Series) -> Seconds:
    time: NDArray = series.time
    if series.step == "daily":
        time = time.astype("datetime64[D]") + np.timedelta64(1, "D")
    elif series.step == "monthly":
        time = time.astype("datetime64[M]") + np.timedelta64(1, "M")
    return time.astype("datetime64[s]", copy=False).view(np.int64)
