"""The science: arrays and frames in, frozen results out.

The names in `__all__` are public. They load on first use, so that one method does not pay for the
imports of all the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hydro_assets.errors import CannotAnalyse

if TYPE_CHECKING:
    from hydro_assets.analysis.arima import fit_arima, select_arima
    from hydro_assets.analysis.grid.limits import fit_power_limits
    from hydro_assets.analysis.importance import dominance, pairwise_dominance
    from hydro_assets.analysis.inflow.series import estimate_inflow
    from hydro_assets.analysis.release.fit import fit_release_rule
    from hydro_assets.analysis.transfer import fit_transfer, select_transfer

__all__ = [
    "CannotAnalyse",
    "dominance",
    "estimate_inflow",
    "fit_arima",
    "fit_power_limits",
    "fit_release_rule",
    "fit_transfer",
    "pairwise_dominance",
    "select_arima",
    "select_transfer",
]

_MODULES = {
    "dominance": "importance",
    "estimate_inflow": "inflow.series",
    "fit_arima": "arima",
    "fit_power_limits": "grid.limits",
    "fit_release_rule": "release.fit",
    "fit_transfer": "transfer",
    "pairwise_dominance": "importance",
    "select_arima": "arima",
    "select_transfer": "transfer",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
