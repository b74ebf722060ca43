"""What a plant's own header suggests that a column holds. Only `hydro init` acts on this."""

import re
from dataclasses import dataclass

from hydro_assets.fleet.spellings import spelt_unit
from hydro_assets.fleet.units import MEASURES, Measure
from hydro_assets.sources.files import names

# The first to match wins, so 'tailwater level' is not a lake level, nor 'spill flow' a gauge's flow.
_WORDS = {
    "tailwater": r"tail_?(water|race)|\btw\b|jusante",
    "head": r"\b(gross_|net_)?head\b(?!_?water)",
    "spill": r"spill|vertid",
    "turbine_flow": r"turbin|flow_gen|gen\w*_flow|power_?(house_)?(flow|release)",
    "inflow": r"inflow|flow_in\b|afluen",
    "outflow": r"outflow|flow_out|release|defluen|total_(discharge|flow)",
    "evaporation": r"evap",
    "precipitation": r"precip|\bprcp|rain",
    "elevation": r"\bele(v|\b)|forebay|level|headwater|\bpool\b|nivel|\bcota\b",
    "storage": r"\bstor|\bvol(ume)?\b|contents",
    "energy": r"energ|generation|\bmwh\b",
    "power": r"power|generation|\bmw\b",
    "temperature": r"\btemp(erature)?\b",
    "area": r"\barea\b",
    "flow": r"flow|discharge",
}
_NOT_A_READING = re.compile(r"fcst|forecast|percent|%|\b(pct|flag|qc|quality|target|max|min|index)\b")


@dataclass(frozen=True)
class Clue:
    header: str
    quantity: str | None = None
    measure: Measure | None = None
    """Only where the header states the unit."""


def clue(header: str) -> Clue:
    if stated := names.stated_measure(header):
        return Clue(header, stated.quantity, stated)
    words = names.unaccented(names.key(header)).replace("_", " ")
    if _NOT_A_READING.search(words):
        return Clue(header)
    fitting = [
        quantity for quantity, pattern in _WORDS.items() if re.search(pattern.replace("_", " "), words)
    ]
    unit = _stated_unit(header)
    for quantity in fitting:
        if held := MEASURES.get(f"{quantity}_{unit}"):
            return Clue(header, quantity, held)
    return Clue(header, fitting[0] if fitting else None)


def _stated_unit(header: str) -> str | None:
    """The unit in a header's brackets or at its end, unless it is scaled, as in '1000 af'."""
    bracketed = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", header)
    spelt = spelt_unit(bracketed[1] if bracketed else names.key(header).rpartition("_")[2])
    return spelt.unit if spelt and spelt.times == 1 else None
