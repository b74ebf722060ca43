"""How a plant's monthly release answers inflow and storage, and the lake routed under that rule."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import DAY_S, calendar_months, days_in
from hydro_assets.analysis.production.robust import huber_fit

MONTH_S = 365.25 * DAY_S / 12
LEAST_SCATTER_M3S = 1e-6
WATER = ["net_inflow_m3s", "outflow_m3s", "start_storage_m3", "storage_m3"]
"""What the rule needs of a month. Net inflow is release plus storage gained, so the record conserves water."""


@dataclass(frozen=True)
class ReleaseRule:
    """Release departs from its usual course in proportion to the departures of inflow and storage."""

    inflow_share: float
    """Of extra inflow, passed on in the same month."""
    storage_share: float
    """Of extra storage, released in a month."""
    least_release_m3s: float
    lowest_m3: float
    highest_m3: float

    @classmethod
    def fit(cls, months: pd.DataFrame) -> Self:
        """By Huber's loss, since a flood through a full lake obeys the limits and not the rule.

        Both shares are kept between 0 and 1, so that the lake is stable. The limits are the record's extremes.
        """
        calendar = calendar_months(months)
        departures = months[WATER] - months[WATER].groupby(calendar).transform("mean")
        causes = [
            departures["net_inflow_m3s"],
            departures["start_storage_m3"] / MONTH_S,
            np.eye(12)[calendar - 1],
        ]
        shares = huber_fit(np.column_stack(causes), departures["outflow_m3s"].to_numpy(), LEAST_SCATTER_M3S)
        inflow_share, storage_share = shares[:2].clip(0, 1)
        storage_m3 = months[["start_storage_m3", "storage_m3"]].to_numpy()
        return cls(
            inflow_share, storage_share, months["outflow_m3s"].min(), storage_m3.min(), storage_m3.max()
        )

    def route(self, usual: pd.DataFrame, inflow_m3s: Array, start_m3: float) -> tuple[Array, Array]:
        """Release and closing storage in each month of `usual`, under another inflow and first storage.

        A full lake passes all that comes, and an empty one only that. A net inflow below zero is evaporation
        or a withdrawal, which stops when the lake is at its lowest.
        """
        lowest_m3, highest_m3 = min(self.lowest_m3, start_m3), max(self.highest_m3, start_m3)
        storage_m3, rows = start_m3, []
        course = zip(usual[WATER].to_numpy(), inflow_m3s, DAY_S * days_in(usual), strict=True)
        for (usual_inflow, usual_release, usual_start_m3, _), inflow, seconds in course:
            release = usual_release + self.inflow_share * (inflow - usual_inflow)
            release += self.storage_share * (storage_m3 - usual_start_m3) / MONTH_S
            release = max(release, self.least_release_m3s, inflow - (highest_m3 - storage_m3) / seconds)
            release = max(min(release, inflow + (storage_m3 - lowest_m3) / seconds), 0)
            storage_m3 = min(max(storage_m3 + (inflow - release) * seconds, lowest_m3), highest_m3)
            rows.append((release, storage_m3))
        release_m3s, closing_m3 = np.array(rows).T
        return release_m3s, closing_m3
