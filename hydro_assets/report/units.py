"""SI or US units, for figures, tables and sentences alike."""

import math
import re
from dataclasses import dataclass
from typing import Any

from hydro_assets.fleet.units import ACRE_FOOT_M3, ACRE_M2, FOOT_M
from hydro_assets.report.words import MISSING, figure


@dataclass(frozen=True)
class Unit:
    symbol: str
    size: float = 1.0
    """One of these, in the stored unit."""

    def of(self, stored: Any) -> Any:
        """A stored number, or a series of them, in this unit."""
        return stored / self.size

    def text(self, stored: float, digits: int = 3) -> str:
        shown = figure(float(f"{self.of(stored):.{digits}g}"), digits)
        return shown if shown == MISSING else f"{shown}\N{NO-BREAK SPACE}{self.symbol}"

    @property
    def handy(self) -> tuple[int, str]:
        """An amount to quote a rate for, and its name: one cfs makes too little power to read."""
        return (1, self.symbol) if self.size >= 1 else (1000, f"1,000\N{NO-BREAK SPACE}{self.symbol}")

    def title(self, quantity: str) -> str:
        return f"{quantity} ({self.symbol})"


_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_MEASURED = re.compile(
    rf"(?<![\w.])(?:(?P<start>{_NUMBER}) to )?(?P<value>{_NUMBER}) (?P<unit>MW per m3/s|m3/s|km2|mm|m)(?![\w/]|\.\w)"
    # In "5 m3/s and mean outflow 3;" the second number shares the unit.
    rf"(?:(?P<link> and [a-z ]+ )(?P<other>{_NUMBER})(?=[;,.](?: |$)))?"
)


@dataclass(frozen=True)
class Units:
    name: str
    flow: Unit
    level: Unit
    volume: Unit
    area: Unit
    depth: Unit

    def restate(self, sentence: str) -> str:
        """A stored sentence, whose measurements are SI, in these units."""
        return _MEASURED.sub(self._restated, sentence)

    def _restated(self, found: re.Match[str]) -> str:
        per, amount = self.flow.handy
        rate = Unit(f"MW per {amount}", 1 / (per * self.flow.size))
        stored = {"MW per m3/s": rate, "m3/s": self.flow, "km2": self.area, "mm": self.depth, "m": self.level}
        unit = stored[found["unit"]]
        start = f"{_converted(found['start'], unit)} to " if found["start"] else ""
        other = f"{found['link']}{_converted(found['other'], unit)} {unit.symbol}" if found["other"] else ""
        return f"{start}{_converted(found['value'], unit)} {unit.symbol}{other}"


def _converted(written: str, unit: Unit) -> str:
    """The number in the unit, with as many digits as it had."""
    if math.isclose(unit.size, 1):
        return written
    digits = len(re.sub(r"\D", "", written.partition("e")[0]).lstrip("0"))
    return figure(unit.of(float(written.replace(",", ""))), max(digits, 3))


SYSTEMS = {
    "si": Units("SI", Unit("m³/s"), Unit("m"), Unit("million m³", 1e6), Unit("km²"), Unit("mm")),
    "us": Units(
        "US",
        Unit("cfs", FOOT_M**3),
        Unit("ft", FOOT_M),
        Unit("thousand acre-ft", 1000 * ACRE_FOOT_M3),
        Unit("acres", ACRE_M2 / 1e6),
        Unit("in", 25.4),
    ),
}
