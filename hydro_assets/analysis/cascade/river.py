"""Which plant's release flows into which, and how long it takes."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hydro_assets.analysis.cascade.travel import arriving
from hydro_assets.analysis.resample import Floats
from hydro_assets.errors import CannotAnalyse


@dataclass(frozen=True)
class RiverNetwork:
    named: Mapping[str, Mapping[str, float]]
    """For each plant, those that the fleet file names above it, with their travel times in hours, or NaN."""

    @cached_property
    def _order(self) -> list[str]:
        try:
            return list(TopologicalSorter(self.named).static_order())
        except CycleError as error:
            circle = ", ".join(error.args[1][1:])
            raise CannotAnalyse(
                f"As stored, {circle} lie upstream of each other. Run the fleet again."
            ) from None

    @cached_property
    def _receivers(self) -> dict[str, list[str]]:
        """The plants directly below each. Water that comes by way of another plant must not count twice."""
        higher: dict[str, set[str]] = {}
        receivers: dict[str, list[str]] = {}
        for plant in self._order:
            named = self.named.get(plant, {})
            further = set().union(*(higher[above] for above in named))
            higher[plant] = further | set(named)
            for above in named.keys() - further:
                receivers.setdefault(above, []).append(plant)
        return receivers

    def above(self, plant: str) -> list[str]:
        """The plants whose whole release comes straight to this one."""
        return [other for other in self.named.get(plant, {}) if self._receivers.get(other) == [plant]]

    def from_sources(self, sources: Collection[str]) -> list[str]:
        """These plants and all that their water reaches: river by river, each after those above it."""
        reached: list[str] = []
        for plant in self._order:
            if plant in sources or any(other in reached for other in self.above(plant)):
                reached.append(plant)
        return sorted(reached, key=self._foot)

    def _foot(self, plant: str) -> str:
        """The last plant that this one's release reaches."""
        while len(below := self._receivers.get(plant, [])) == 1:
            (plant,) = below
        return plant

    def travel_days(self, above: str, plant: str) -> float:
        """Water is taken to arrive on the same day where the records show no travel time."""
        return float(np.nan_to_num(self.named[plant][above])) / 24

    def arriving(self, above: str, plant: str, release_m3s: Floats, before_m3s: float = np.nan) -> Floats:
        return arriving(release_m3s, self.travel_days(above, plant), before_m3s)

    def notes(self, plants: Collection[str]) -> Iterator[str]:
        """What had to be assumed in passing these plants' water down."""
        for above in plants:
            below = self._receivers.get(above, [])
            if len(below) > 1:
                yield (
                    f"The release of {above} is not passed on: it is named above {' and '.join(sorted(below))}, "
                    "and nothing says how they share it."
                )
            elif below and np.isnan(self.named[below[0]][above]):
                yield f"No travel time is known from {above} to {below[0]}, so water arrives on the same day."
