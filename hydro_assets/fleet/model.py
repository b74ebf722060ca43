"""The fleet and its facilities, as the fleet file describes them."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Discriminator, Field, PositiveInt, Tag, ValidationInfo, field_validator, model_validator

from hydro_assets.errors import UsageError
from hydro_assets.fleet.agencies import AgencyEntry, Role
from hydro_assets.fleet.base import Section
from hydro_assets.fleet.curves import CurveEntry, in_date_order
from hydro_assets.fleet.files import FileEntry, ZoneName
from hydro_assets.fleet.settings import Settings
from hydro_assets.fleet.units import MEASURES

ID_PATTERN = re.compile(r"[a-z0-9_-]{1,100}")
Positive = Annotated[float, Field(gt=0, strict=True)]

_CRON_RANGES = ((0, 59), (0, 23), (1, 31), (1, 12), (0, 7))
_CRON_ITEM = re.compile(r"(?:\*|(\d+)(?:-(\d+))?)(?:/[1-9]\d*)?")


def _entry_kind(value: Any) -> str:
    is_agency = "source" in value if isinstance(value, dict) else isinstance(value, AgencyEntry)
    return "<agency>" if is_agency else "<file>"


Entry = Annotated[
    Annotated[FileEntry, Tag("<file>")] | Annotated[AgencyEntry, Tag("<agency>")], Discriminator(_entry_kind)
]


class Facility(Section):
    """One `[[facility]]` table."""

    id: str
    """Lower-case letters, digits, `_` and `-`. It is the partition key, and `facility_id` in SQL."""
    records: tuple[Entry, ...] = Field(min_length=1)
    """The plant's own records: files or agency series, at any steps. Earlier entries win where two overlap."""
    name: str | None = None
    """Shown in place of the id."""
    timezone: ZoneName = "UTC"
    """IANA zone of the local day, and of stamps without an offset."""
    label: str | None = None
    """The owner's own class. It is shown beside ours, and is never an input."""
    capacity_mw: Positive | None = None
    """Generator capacity."""
    area_km2: Positive | None = None
    """Surface area of the lake."""
    area_mi2: Positive | None = None
    """The same, in square miles."""
    area_acre: Positive | None = None
    """The same, in acres."""
    curve: tuple[CurveEntry, ...] = ()
    """The elevation-storage curve, or a list of them."""
    gauges: tuple[Entry, ...] = ()
    """Upstream gauges, whose sum the inflow is checked against."""
    weather: tuple[Entry, ...] = ()
    """Precipitation, evaporation and temperature at the lake."""
    inflow_forecast: tuple[FileEntry, ...] = ()
    """A file of daily net inflow for days after the records end, which the outlook then follows. Several entries
    are the equally likely members of an ensemble."""
    upstream: tuple[str, ...] = ()
    """Ids of the facilities whose release flows into this one."""
    bus: str | None = None
    """The bus to which the plant delivers in an export for PyPSA. Without one, it is `grid`."""
    settings: Settings = Field(default_factory=Settings)
    """Overrides of the fleet's `[settings]`."""

    _curves_in_order = field_validator("curve")(in_date_order)

    @field_validator("id")
    @classmethod
    def _plain_id(cls, value: str) -> str:
        if not ID_PATTERN.fullmatch(value):
            raise ValueError(
                f"'{value}' cannot be an id. Use up to 100 lower-case letters, digits, _ and -, "
                "and put the full name under 'name'."
            )
        return value

    @field_validator("bus")
    @classmethod
    def _plain_bus(cls, value: str | None) -> str | None:
        """It is written into CSV files as it is, to match the user's network, so it must not pass for a formula."""
        if value is not None and not (value[:1].isalnum() and value.isprintable()):
            raise ValueError(
                f"{value!r} cannot name a bus. Start it with a letter or a digit, and keep to one line."
            )
        return value

    @field_validator("records", "curve", "gauges", "weather", "inflow_forecast", "upstream", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value

    @field_validator("gauges")
    @classmethod
    def _gauges_have_ids(cls, gauges: tuple[Entry, ...]) -> tuple[Entry, ...]:
        if any(gauge.id is None for gauge in gauges):
            raise ValueError('a gauge has no id. Write it as { id = "03528000", path = "..." }.')
        return gauges

    @field_validator("records", "gauges", "weather")
    @classmethod
    def _agencies_fit_their_role(cls, entries: tuple[Entry, ...], info: ValidationInfo) -> tuple[Entry, ...]:
        for entry in entries:
            if isinstance(entry, AgencyEntry):
                entry.quantity_under(cast(Role, info.field_name))
        return entries

    @model_validator(mode="after")
    def _one_area(self) -> Self:
        if len(self._areas_km2()) > 1:
            raise ValueError("the area is given twice. Keep one of area_km2, area_mi2 and area_acre.")
        return self

    def _areas_km2(self) -> list[float]:
        given = {name: getattr(self, name) for name in ("area_km2", "area_mi2", "area_acre")}
        return [MEASURES[name].to_si(area) for name, area in given.items() if area]

    @property
    def lake_area_km2(self) -> float | None:
        return next(iter(self._areas_km2()), None)

    @property
    def agency_entries(self) -> list[AgencyEntry]:
        return [e for e in (*self.records, *self.gauges, *self.weather) if isinstance(e, AgencyEntry)]


def _is_cron_field(field: str, limits: tuple[int, int]) -> bool:
    items = [_CRON_ITEM.fullmatch(item) for item in field.split(",")]
    return all(item and all(limits[0] <= int(n) <= limits[1] for n in item.groups() if n) for item in items)


class Service(Section):
    """The `[service]` table: what `hydro ui` does unattended."""

    schedule: str = "0 2 * * *"
    """Cron expression for refreshing the agency sources."""
    timezone: ZoneName = "UTC"
    """IANA zone of the schedule."""
    watch_seconds: PositiveInt = 30
    """How often to look for changed files. A file is read once it is the same on two looks running."""
    batch_size: PositiveInt = 20
    """Most facilities in one Dagster run."""
    retention_days: int = Field(default=30, ge=1, le=36_500)
    """Days for which Dagster's runs and the agencies' raw replies are kept. Results, revisions and each
    partition's latest run are kept for good. `hydro run` applies this too."""

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str) -> str:
        fields = schedule.split()
        if len(fields) != len(_CRON_RANGES) or not all(map(_is_cron_field, fields, _CRON_RANGES)):
            raise ValueError(
                f"'{schedule}' is not a schedule. Give the minute, hour, day, month and weekday in cron's "
                'numbers, such as "0 2 * * *" for 02:00 every day.'
            )
        return schedule


class ReportOptions(Section):
    """The `[report]` table."""

    title: str | None = None
    """Heading of the fleet page."""
    units: Literal["si", "us"] = "si"
    """Units of the report's figures and text. Stored values are always SI."""


class FleetFile(Section):
    """The top level of the fleet file."""

    simulated: bool = False
    """Marks every result as coming from made-up data."""
    settings: Settings = Field(default_factory=Settings)
    """Defaults for every facility."""
    service: Service = Field(default_factory=Service)
    """The schedule and the file watcher."""
    report: ReportOptions = Field(default_factory=ReportOptions)
    """How the report looks."""
    facility: tuple[Facility, ...] = Field(min_length=1)
    """One `[[facility]]` table a plant."""


class Fleet(FleetFile):
    """A checked fleet file, in which each facility's settings include the fleet's."""

    path: Path

    @property
    def folder(self) -> Path:
        """What the file's paths are relative to."""
        return self.path.parent

    @property
    def ids(self) -> list[str]:
        return [facility.id for facility in self.facility]

    @cached_property
    def _by_id(self) -> dict[str, Facility]:
        return {facility.id: facility for facility in self.facility}

    @cached_property
    def _below(self) -> dict[str, list[Facility]]:
        below: dict[str, list[Facility]] = {}
        for facility in self.facility:
            for above in dict.fromkeys(facility.upstream):
                below.setdefault(above, []).append(facility)
        return below

    def __copy__(self) -> Self:
        """A copy has the fields alone, since `model_copy` may go on to give it other facilities."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_construct(set(self.model_fields_set), **fields)

    def below(self, facility_id: str) -> list[Facility]:
        """The facilities that name this one as upstream."""
        return self._below.get(facility_id, [])

    def __getitem__(self, facility_id: str) -> Facility:
        if facility_id in self._by_id:
            return self._by_id[facility_id]
        shown = ", ".join(self.ids[:20]) + (", ..." if len(self.ids) > 20 else "")
        raise UsageError(f"{self.path} has no facility '{facility_id}'. Choose from: {shown}.")
