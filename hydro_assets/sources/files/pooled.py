"""One quantity from all the files of an entry, in time order, for what depends on the row before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydro_assets.fleet.units import Measure
from hydro_assets.sources.files.sheet import Floats, Integers, Mask
from hydro_assets.sources.series import Rejection, Series, Step

CODES = (-99, -99.9, -901, -902, -998, -999, -999.9, -9998, -9999, -9999.9, -99_999, -999_999, -32_768)


@dataclass(frozen=True)
class Pool:
    parts: Sequence[Series]
    time_s: Integers
    original: Floats
    row: Integers
    part: Integers
    """Which of `parts` each value is from."""

    @classmethod
    def of(cls, parts: Sequence[Series]) -> "Pool":
        """The values that are written. Of several at one stamp the last counts, as when exports overlap."""
        time_s = np.concatenate([part.time for part in parts]).astype("M8[s]").view(np.int64)
        original = np.concatenate([part.original for part in parts])
        row = np.concatenate([part.row for part in parts])
        part = np.repeat(np.arange(len(parts)), [len(part.time) for part in parts])
        order = np.flatnonzero(~np.isnan(original))
        order = order[np.argsort(time_s[order], kind="stable")]
        last = order[np.append(np.diff(time_s[order]) > 0, True)[: len(order)]]
        return cls(parts, time_s[last], original[last], row[last], part[last])

    @property
    def measure(self) -> Measure:
        return self.parts[0].measure

    @property
    def step(self) -> Step:
        return self.parts[0].step

    def select(self, keep: Mask) -> "Pool":
        return Pool(self.parts, self.time_s[keep], self.original[keep], self.row[keep], self.part[keep])

    def codes(self) -> Mask:
        """Codes for no value. Screening finds them in other series, but here arithmetic would disguise them."""
        return np.isin(self.original, CODES)

    def place(self, index: int) -> str:
        return f"{self.parts[self.part[index]].file}, row {self.row[index]}"

    def rejected(self, which: Mask, check: str, reason: str) -> list[Rejection]:
        return [
            Rejection(
                self.parts[self.part[index]].file,
                int(self.row[index]),
                self.measure.quantity,
                np.datetime64(int(self.time_s[index]), "s"),
                f"{self.original[index]:.15g}",
                check,
                reason,
            )
            for index in np.flatnonzero(which).tolist()
        ]

    def as_series(self, source: Integers, time_s: Integers, value: Floats, original: Floats) -> list[Series]:
        """New values, each handed back to the file and row of its `source` in the pool."""
        part, row, time = self.part[source], self.row[source], time_s.astype("M8[s]")
        order = np.argsort(part, kind="stable")
        groups = np.split(order, np.searchsorted(part[order], np.arange(1, len(self.parts))))
        return [
            replace(series, time=time[own], value=value[own], original=original[own], row=row[own])
            for series, own in zip(self.parts, groups, strict=True)
        ]
