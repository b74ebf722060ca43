"""Fleet-file entries that name an agency's series."""

import hashlib
import re
from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from hydro_assets.fleet.base import Section
from hydro_assets.fleet.units import QUANTITIES

Source = Literal["usgs", "noaa", "cwms", "eia"]
Role = Literal["records", "gauges", "weather"]
Step = Literal["subdaily", "daily", "monthly"]

WEATHER = ("precipitation", "pan_evaporation", "evaporation", "temperature")
FLOWS = ("flow", "inflow", "outflow", "turbine_flow", "spill")

USGS_DAILY_MEAN = "00003"
# Many lakes have no daily mean, but a reading at midnight or at 08:00.
USGS_LAKE_STATISTICS = ("32400", USGS_DAILY_MEAN, "30800")
USGS_PARAMETERS = {
    **dict.fromkeys(FLOWS, ("00060",)),
    **dict.fromkeys(("elevation", "tailwater"), ("00062", "62614", "62615")),
    "storage": ("00054", "72036"),
}
CWMS_QUANTITIES = {
    "elev": "elevation",
    "elev-forebay": "elevation",
    "elev-pool": "elevation",
    "elev-tailwater": "tailwater",
    "stor": "storage",
    "flow-in": "inflow",
    "flow-out": "outflow",
    "flow-gen": "turbine_flow",
    "flow-spill": "spill",
    "energy": "energy",
    "power": "power",
    "temp-air": "temperature",
}

_ID_FORMS = {
    "usgs": (r"([A-Z][A-Z0-9]{1,5}-[A-Za-z0-9]{1,30}|[0-9]{8,15})", '"03532000", with any leading zero'),
    "noaa": (r"(GHCND:)?[A-Z]{2}[A-Za-z0-9_-]{9}", '"USC00406619"'),
    "cwms": (
        r"[^.*]{1,100}(\.[^.]{1,60}){5}",
        '"GAPT.Stor.Inst.~1Day.0.Best-MRBWM": six parts, with * for what is unsure after the first',
    ),
    "eia": (r"(?!99999$)[1-9][0-9]{0,5}", '"2815", the code of one plant'),
}
_OWN_KEYS = {"parameter": "usgs", "statistic": "usgs", "series": "usgs", "office": "cwms", "plant": "eia"}
_STEPS: dict[str, tuple[Step, ...]] = {
    "usgs": ("daily", "subdaily"),
    "noaa": ("daily", "monthly"),
    "cwms": (),
    "eia": ("monthly",),
}
_QUANTITIES = {
    "usgs": tuple(USGS_PARAMETERS),
    "noaa": ("precipitation", "pan_evaporation", "temperature"),
    "cwms": QUANTITIES,
    "eia": ("energy",),
}


class AgencyEntry(Section):
    """A series that is fetched and kept current, under `records`, `gauges` or `weather`."""

    source: Source
    """The agency's service."""
    id: str
    """In quotes: a USGS site, a NOAA station, an EIA plant code, or a CWMS time-series id. A CWMS id with
    `*` in it is looked up in the catalogue."""
    quantity: str | None = None
    """What the series is to this plant, such as `elevation` or `outflow`. Needed for USGS under `records`,
    and for a CWMS id that does not tell. For NOAA it picks one of the station's quantities."""
    step: Step | None = None
    """USGS: `daily` (the default) or `subdaily`. NOAA: `daily` (the default) or `monthly`."""
    start: date | None = None
    """First day to fetch. Default: the whole record, or the last three years of a sub-daily series."""
    office: str | None = None
    """CWMS: the office that holds the series, such as `NWDM`. Required."""
    parameter: str | None = None
    """USGS: the five-digit parameter code, in quotes. Default: by `quantity`."""
    statistic: str | None = None
    """USGS: the five-digit statistic code of a daily series, in quotes. Default: `00003`, the mean. For a
    level or storage, also `32400` and `30800`, the readings at midnight and at 08:00."""
    series: str | None = None
    """USGS: the `time_series_id` to use where a site has several. Default: the primary one."""
    plant: str | None = None
    """EIA: part of the plant's name. A reply for a plant of another name is refused, which catches a
    mistyped code."""

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        pattern, example = _ID_FORMS[self.source]
        if not re.fullmatch(pattern, self.id):
            raise ValueError(f"'{self.id}' is not an id that {self.agency} uses. Write it like {example}.")
        for name in ("parameter", "statistic"):
            code = getattr(self, name)
            if code is not None and not re.fullmatch("[0-9]{5}", code):
                raise ValueError(f"{name} '{code}' is not a USGS code. Write five digits, in quotes.")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        for name, source in _OWN_KEYS.items():
            if getattr(self, name) is not None and source != self.source:
                raise ValueError(f"'{name}' applies only to source = \"{source}\". Remove it.")
        if self.source == "cwms" and not self.office:
            raise ValueError('a CWMS series needs its office. Add one, such as office = "NWDM".')
        if self.step and self.step not in _STEPS[self.source]:
            allowed = " or ".join(_STEPS[self.source])
            remedy = f"Use {allowed}." if allowed else "Remove it: the id gives the step."
            raise ValueError(f"step '{self.step}' does not apply to {self.agency}. {remedy}")
        if self.statistic and self.step == "subdaily":
            raise ValueError("'statistic' applies only to daily values. Remove it.")
        if self.quantity is not None and self.quantity not in _QUANTITIES[self.source]:
            allowed = ", ".join(_QUANTITIES[self.source])
            raise ValueError(f"{self.agency} gives no quantity '{self.quantity}'. Use one of: {allowed}.")
        return self

    @property
    def agency(self) -> str:
        return self.source.upper()

    @property
    def site(self) -> str:
        """The id as the agency's service wants it."""
        if self.source == "usgs" and "-" not in self.id:
            return f"USGS-{self.id}"
        return self.id.removeprefix("GHCND:")

    @property
    def fetched_step(self) -> Step | None:
        """`step`, or its default. None for CWMS, where the series' id tells."""
        return self.step or next(iter(_STEPS[self.source]), None)

    @property
    def usgs_parameters(self) -> tuple[str, ...]:
        return (self.parameter,) if self.parameter else USGS_PARAMETERS[self.quantity or "flow"]

    @property
    def usgs_statistics(self) -> tuple[str, ...]:
        """The daily statistics that may be used; none for a sub-daily series."""
        if self.fetched_step != "daily":
            return ()
        if self.statistic:
            return (self.statistic,)
        return (USGS_DAILY_MEAN,) if (self.quantity or "flow") in FLOWS else USGS_LAKE_STATISTICS

    @property
    def codes_beyond_key(self) -> list[str]:
        """USGS codes that are fetched although `key` does not name them, so that a store may lack them."""
        if self.source != "usgs":
            return []
        named = (*self._key_parameters, self.statistic or USGS_DAILY_MEAN)
        return [code for code in (*self.usgs_parameters, *self.usgs_statistics) if code not in named]

    @property
    def _key_parameters(self) -> tuple[str, ...]:
        """The first stores of storage were named for 72036 alone, and all others follow them."""
        return ("72036",) if self.usgs_parameters == USGS_PARAMETERS["storage"] else self.usgs_parameters

    @property
    def label(self) -> str:
        """Names the series in messages and tables."""
        return self._label(self.usgs_parameters if self.source == "usgs" else ())

    def _label(self, parameters: tuple[str, ...]) -> str:
        if self.source == "usgs":
            codes = ",".join(parameters)
            statistic = "" if self.statistic in (None, USGS_DAILY_MEAN) else f" {self.statistic}"
            return f"USGS {self.site.removeprefix('USGS-')} {self.fetched_step} {codes}{statistic}"
        return " ".join(filter(None, (self.agency, self.office, self.site, self.fetched_step)))

    @property
    def key(self) -> str:
        """The folder of the series' store. Changing how it is formed would orphan existing stores."""
        label = self._label(self._key_parameters if self.source == "usgs" else ())
        readable = re.sub("[^a-z0-9]+", "-", label.lower())[:60].strip("-")
        return f"{readable}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"

    def quantity_under(self, role: Role) -> str | None:
        """The quantity that the entry supplies there; None for all of a NOAA station's.

        Raises ValueError where the entry does not belong under `role`.
        """
        if role == "gauges":
            if not self._is_flow():
                raise ValueError(f"{self.label} is not a flow, so it cannot be a gauge. Move or remove it.")
            return "flow"
        if self.source == "noaa":
            return self.quantity
        quantity = self.quantity or self._implied_quantity()
        if role == "weather" and quantity not in WEATHER:
            raise ValueError(f"{self.label} is not known to be weather. Move it, or set its 'quantity'.")
        if quantity in (None, "flow"):
            raise ValueError(
                f"{self.label} does not say what it is to the plant. "
                'Add a quantity, such as quantity = "outflow" or quantity = "elevation".'
            )
        return quantity

    def _is_flow(self) -> bool:
        if self.quantity:
            return self.quantity in FLOWS
        if self.source == "cwms":
            return self.id.split(".")[1].lower().startswith("flow")
        return self.source == "usgs" and self.usgs_parameters == USGS_PARAMETERS["flow"]

    def _implied_quantity(self) -> str | None:
        if self.source != "cwms":
            return "energy" if self.source == "eia" else None
        location, parameter = self.id.lower().split(".")[:2]
        if parameter == "elev" and location.endswith("-tailwater"):
            return "tailwater"
        return CWMS_QUANTITIES.get(parameter)
