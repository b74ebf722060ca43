"""A data warehouse and scheduled analytics service for hydropower fleets."""

from typing import TYPE_CHECKING, Any

from hydro_assets.errors import HydroError

if TYPE_CHECKING:
    from hydro_assets.stages.what_if import what_if

__version__ = "0.1.0"
__all__ = ["HydroError", "__version__", "what_if"]


def __getattr__(name: str) -> Any:
    """`what_if` loads on first use, so that `hydro --help` does not wait for pandas."""
    if name != "what_if":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hydro_assets.stages.what_if import what_if

    return what_if
