"""Settings that several analyses share."""

from datetime import date
from typing import Self

from pydantic import model_validator

from hydro_assets.fleet.base import Section


class WindowSettings(Section):
    fit_start: date | None = None
    """First day that the models are fitted on. Inflow and its gauge check use the whole record."""
    fit_end: date | None = None
    """Last day that the models are fitted on."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.fit_start and self.fit_end and self.fit_start > self.fit_end:
            raise ValueError(f"fit_start ({self.fit_start}) is after fit_end ({self.fit_end}). Swap them.")
        return self
