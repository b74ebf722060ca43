"""Column names of the form `<quantity>_<unit>`, and their conversion to the stored SI columns."""

import math
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from hydro_assets.fleet.spellings import Spelt, spelt_unit

FOOT_M = 0.3048
ACRE_M2 = 43_560 * FOOT_M**2
ACRE_FOOT_M3 = ACRE_M2 * FOOT_M
SQUARE_MILE_KM2 = (5280 * FOOT_M) ** 2 / 1e6
_US_GALLON_M3 = 231 * (FOOT_M / 12) ** 3
_DAY_S = 86_400

_LEVEL_M = {"m": 1.0, "ft": FOOT_M, "cm": 0.01}
_DEPTH_MM = {"mm": 1.0, "in": 25.4, "cm": 10.0, "m": 1000.0, "ft": 1000 * FOOT_M}
_VOLUME_M3 = {
    "m3": 1.0,
    "hm3": 1e6,
    "af": ACRE_FOOT_M3,
    "kaf": 1000 * ACRE_FOOT_M3,
    "maf": 1e6 * ACRE_FOOT_M3,
    "dam3": 1e3,
    "km3": 1e9,
    "ml": 1e3,
    "gl": 1e6,
    "ft3": FOOT_M**3,
    "mcft": 1e6 * FOOT_M**3,
    "tmc": 1e9 * FOOT_M**3,
    "mgal": 1e6 * _US_GALLON_M3,
    "cfsd": _DAY_S * FOOT_M**3,
}
_FLOW_M3S = {
    "m3s": 1.0,
    "cfs": FOOT_M**3,
    "kcfs": 1000 * FOOT_M**3,
    "ls": 0.001,
    "gpm": _US_GALLON_M3 / 60,
    "mgd": 1e6 * _US_GALLON_M3 / _DAY_S,
}
_A_DAY = "_per_day"
_DAILY_VOLUME_M3S = {unit + _A_DAY: m3 / _DAY_S for unit, m3 in _VOLUME_M3.items() if unit != "cfsd"}
_AREA_KM2 = {"km2": 1.0, "acre": ACRE_M2 / 1e6, "mi2": SQUARE_MILE_KM2, "ha": 0.01, "m2": 1e-6}


@dataclass(frozen=True)
class Measure:
    """A quantity in one of the units that it may be given in."""

    quantity: str
    unit: str
    stored_unit: str
    factor: float
    offset: float = 0.0
    per_step: bool = False
    """A volume a step, which becomes a flow only once the length of the step is known."""

    @property
    def name(self) -> str:
        return f"{self.quantity}_{self.unit}"

    @property
    def column(self) -> str:
        """The stored column, such as `outflow_m3s`."""
        return f"{self.quantity}_{self.stored_unit}"

    @property
    def is_total(self) -> bool:
        """Whether a value is an amount gathered over its step, such as a volume, an energy or a rainfall."""
        return self.per_step or self.stored_unit in ("mwh", "mm")

    @property
    def is_rate(self) -> bool:
        """Whether a value is a flow or a power, which needs no step to mean something."""
        return not self.per_step and self.stored_unit in ("m3s", "mw")

    def scaled(self, times: float) -> "Measure":
        """The measure of numbers that have to be multiplied by `times` to be in this one's unit."""
        return self if times == 1 else replace(self, factor=self.factor * times)

    def to_si(self, values: Any, step_s: Any = None) -> Any:
        """Convert a number or an array. A `per_step` measure needs each row's step in seconds."""
        converted = values * self.factor + self.offset
        return converted / step_s if self.per_step else converted


def _measures(
    quantities: str, stored: str, factors: dict[str, float], per_step: bool = False
) -> list[Measure]:
    return [
        Measure(quantity, unit, stored, factor, per_step=per_step)
        for quantity in quantities.split()
        for unit, factor in factors.items()
    ]


_FLOWS = "outflow turbine_flow spill inflow flow evaporation"
MEASURES: dict[str, Measure] = {
    measure.name: measure
    for measure in (
        *_measures("elevation tailwater head", "m", _LEVEL_M),
        *_measures("storage", "m3", _VOLUME_M3),
        Measure("storage", "percent", "m3", 0.01),  # to be scaled by the capacity
        *_measures(_FLOWS, "m3s", _FLOW_M3S),
        *_measures(_FLOWS, "m3s", _VOLUME_M3, per_step=True),
        *_measures(_FLOWS, "m3s", _DAILY_VOLUME_M3S),
        *_measures("power", "mw", {"mw": 1.0, "kw": 0.001, "gw": 1000.0}),
        *_measures("energy", "mwh", {"mwh": 1.0, "kwh": 0.001, "gwh": 1000.0}),
        *_measures("precipitation evaporation pan_evaporation", "mm", _DEPTH_MM),
        *_measures("area", "km2", _AREA_KM2),
        Measure("temperature", "degc", "degc", 1.0),
        Measure("temperature", "degf", "degc", 5 / 9, offset=-160 / 9),
    )
}
QUANTITIES = tuple(dict.fromkeys(measure.quantity for measure in MEASURES.values()))


def measure_in(quantity: str, spelt: Spelt | None) -> tuple[Measure, float] | None:
    """A quantity in a unit that suits it, and the multiplier that is left: none for '1000 af', which is `kaf`."""
    held = MEASURES.get(f"{quantity}_{spelt.unit}") if spelt else None
    if held is None or spelt is None:
        return None
    for other in MEASURES.values() if spelt.times != 1 else ():
        alike = other.column == held.column and other.per_step == held.per_step and other.unit != "percent"
        if alike and math.isclose(other.factor, held.factor * spelt.times):
            return other, 1.0
    return held, spelt.times


def named_measure(name: str) -> Measure | None:
    """The measure of `<quantity>_<unit>`, however the unit is spelt: `outflow_cusecs` is `outflow_cfs`."""
    if name in MEASURES:
        return MEASURES[name]
    quantity = next((q for q in QUANTITIES if name.startswith(f"{q}_")), None)
    found = measure_in(quantity, spelt_unit(name.removeprefix(quantity))) if quantity else None
    return found[0] if found and found[1] == 1 else None


def units_of(quantity: str, prefix: str = "") -> str:
    """The units that a quantity may be given in, for a message."""
    units = [m.unit for m in MEASURES.values() if m.quantity == quantity]
    daily = f", or a volume a day such as {prefix}ml{_A_DAY}" if f"ml{_A_DAY}" in units else ""
    return ", ".join(prefix + unit for unit in units if not unit.endswith(_A_DAY)) + daily


def measure(name: str) -> Measure:
    """Look up `<quantity>_<unit>`, or raise ValueError with the names that would do."""
    if held := named_measure(name):
        return held
    quantities = [q for q in QUANTITIES if name == q or name.startswith(f"{q}_")]
    if not quantities:
        close = get_close_matches(name, MEASURES, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Start it with one of: {', '.join(QUANTITIES)}."
        raise ValueError(f"'{name}' is not a known <quantity>_<unit>. {hint}")
    quantity = quantities[0]
    unit = name[len(quantity) + 1 :]
    cause = f"unknown unit '{unit}' for {quantity}" if unit else f"'{name}' has no unit"
    raise ValueError(
        f"{cause}. Use one of: {units_of(quantity, f'{quantity}_')}. For any other unit, name one of these "
        "and give the factor as 'scale'."
    )


def volume_m3(text: str) -> float:
    """A volume written with its unit, such as '520 hm3', or ValueError."""
    number, _, unit = text.strip().partition(" ")
    found = measure_in("storage", spelt_unit(unit))
    try:
        if found and found[0].unit != "percent" and 0 < float(number) < math.inf:
            return float(found[0].to_si(float(number) * found[1]))
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a volume. Give a number and a unit of storage, as in \"520 hm3\".")
