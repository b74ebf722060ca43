"""What a stage is given, and what it gives back."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from hydro_assets.errors import StorageError, UsageError
from hydro_assets.fleet.model import Facility
from hydro_assets.fleet.settings import Settings
from hydro_assets.stages.memo import Memo
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import OwnRows, read_partition
from hydro_assets.warehouse.schema import Table

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fetch:
    """How the agency sources are refreshed in this run."""

    clients: Mapping[str, Any] = field(default_factory=dict)
    """Clients by source name. One that is left out is built from the environment."""
    start: date | None = None
    """With `end`, a range to fetch again in place of only what is new."""
    end: date | None = None

    @classmethod
    def between(cls, start: date | None, end: date | None, clients: Mapping[str, Any] = {}) -> "Fetch":
        if end and (start is None or start > end):
            raise UsageError(f"The range to fetch ends on {end}. Give it a start, on that day or before.")
        return cls(clients, start, end)


@dataclass(frozen=True)
class Context:
    home: Home
    facility: Facility
    folder: Path
    """What the facility's paths are relative to."""
    fetch: Fetch = field(default_factory=Fetch)
    readable: frozenset[str] | None = None
    """The tables that may be read; None for all."""
    memo: Memo = field(default_factory=Memo)
    own_rows: OwnRows | None = None
    """What earlier stages of this run have read already."""

    @property
    def settings(self) -> Settings:
        return self.facility.settings

    def read(
        self, table: str, facility_id: str | None = None, columns: list[str] | None = None
    ) -> pd.DataFrame:
        """This facility's stored rows, or an upstream one's: by default, every column but `facility_id`.

        Dates and instants are naive datetime64. The frame is empty where nothing is stored.
        """
        if self.readable is not None and table not in self.readable:
            raise LookupError(f"{table} is not a result of any stage that this one needs or uses")
        if self.own_rows and facility_id in (None, self.facility.id):
            return self.own_rows.read(table, columns)
        return read_partition(self.home, table, facility_id or self.facility.id, columns)

    def earlier_rows(self, table: Table) -> pd.DataFrame:
        """The rows that earlier runs left in one of the stage's own tables, which must be a `history`."""
        if not table.history:
            raise LookupError(f"{table.name} is not a history, so no result may depend on its earlier rows")
        try:
            return read_partition(self.home, table.name, self.facility.id)
        except StorageError as error:
            logger.warning("The history starts again, since %s", error)
            return pd.DataFrame()

    def daily(self) -> pd.DataFrame:
        """`daily_readings` by date, with `daily_weather` wherever the plant's records have no weather."""
        return self._with_weather("daily_readings", "daily_weather", "date")

    def monthly(self) -> pd.DataFrame:
        """`monthly_readings` by month, completed from `monthly_weather` in the same way."""
        return self._with_weather("monthly_readings", "monthly_weather", "month")

    def _with_weather(self, readings: str, weather: str, index: str) -> pd.DataFrame:
        own = self.read(readings).set_index(index)
        station = self.read(weather).set_index(index)
        return own if station.empty else own.combine_first(station)[own.columns]

    def local(self, instants: pd.Index) -> pd.DatetimeIndex:
        """Stored instants, as the facility's clock shows them."""
        zoned = pd.DatetimeIndex(instants).tz_localize("UTC").tz_convert(self.facility.timezone)
        return zoned.tz_localize(None)

    def window(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows of a date-indexed frame from `fit_start` to `fit_end`."""
        start, end = self.settings.fit_start, self.settings.fit_end
        return frame.loc[start and start.isoformat() : end and end.isoformat()]


@dataclass(frozen=True)
class Plot:
    """A small line plot for the partition's page in the Dagster UI."""

    title: str
    """Includes the unit of the lines."""
    lines: pd.DataFrame
    """Up to three columns, against a numeric or date index whose name labels the axis."""


@dataclass(frozen=True)
class Outcome:
    """A stage's results. To skip altogether, a stage raises `CannotAnalyse`; to fail, a `HydroError`."""

    tables: Mapping[str, pd.DataFrame]
    """By table name, without `facility_id`. A column left out is null; a table left out is emptied,
    unless it is a history."""
    summary: str = ""
    """One sentence on what came out, for `analysis_status`."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    """Parts that could not be done, such as a model by its name, each with what data would enable it."""
    headline: Mapping[str, str | float | int | bool] = field(default_factory=dict)
    """The few figures that the Dagster UI shows for the partition."""
    plot: Plot | None = None
    outages: tuple[str, ...] = ()
    """Why each outside source that could not be refreshed was not. The facility's results then count as stale."""
