"""Column names of the form `<quantity>_<unit>`, and their conversion to the stored SI columns."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

FOOT_M = 0.3048
ACRE_M2 = 43_560 * FOOT_M**2
ACRE_FOOT_M3 = ACRE_M2 * FOOT_M
SQUARE_MILE_KM2 = (5280 * FOOT_M) ** 2 / 1e6

_LEVEL_M = {"m": 1.0, "ft": FOOT_M}
_DEPTH_MM = {"mm": 1.0, "in": 25.4, "m": 1000.0, "ft": 1000 * FOOT_M}
_FLOW_M3S = {"m3s": 1.0, "cfs": FOOT_M**3, "kcfs": 1000 * FOOT_M**3}
_VOLUME_M3 = {"m3": 1.0, "hm3": 1e6, "af": ACRE_FOOT_M3, "kaf": 1000 * ACRE_FOOT_M3}
_AREA_KM2 = {"km2": 1.0, "acre": ACRE_M2 / 1e6, "mi2": SQUARE_MILE_KM2}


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
        *_measures(_FLOWS, "m3s", _FLOW_M3S),
        *_measures(_FLOWS, "m3s", _VOLUME_M3, per_step=True),
        *_measures("power", "mw", {"mw": 1.0}),
        *_measures("energy", "mwh", {"mwh": 1.0}),
        *_measures("precipitation evaporation pan_evaporation", "mm", _DEPTH_MM),
        *_measures("area", "km2", _AREA_KM2),
        Measure("temperature", "degc", "degc", 1.0),
        Measure("temperature", "degf", "degc", 5 / 9, offset=-160 / 9),
    )
}
QUANTITIES = tuple(dict.fromkeys(measure.quantity for measure in MEASURES.values()))


def measure(name: str) -> Measure:
    """Look up `<quantity>_<unit>`, or raise ValueError with the names that would do."""
    if name in MEASURES:
        return MEASURES[name]
    quantities = [q for q in QUANTITIES if name == q or name.startswith(f"{q}_")]
    if not quantities:
        close = get_close_matches(name, MEASURES, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Start it with one of: {', '.join(QUANTITIES)}."
        raise ValueError(f"'{name}' is not a known <quantity>_<unit>. {hint}")
    quantity = quantities[0]
    unit = name[len(quantity) + 1 :]
    allowed = ", ".join(m.name for m in MEASURES.values() if m.quantity == quantity)
    cause = f"unknown unit '{unit}' for {quantity}" if unit else f"'{name}' has no unit"
    raise ValueError(f"{cause}. Use one of: {allowed}.")
