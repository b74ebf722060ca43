"""One folder an asset: `__init__` says what it needs and reads, `tables` what it writes, and `run` does it.

Importing this package loads the declarations alone. A stage's `run`, and the science behind it, load when it is due.
"""

from functools import cache
from importlib import import_module

from hydro_assets.stages.stage import Stage

_IN_ORDER = (
    "agency_records",
    "fleet_readings",
    "gauge_flows",
    "weather",
    "corrected_inflow",
    "river_reaches",
    "transfer_functions",
    "dominance",
    "signatures",
    "release_rules",
    "production_regressions",
    "head_regressions",
    "outlooks",
    "energy_budgets",
)
STAGES: dict[str, Stage] = {name: import_module(f"{__name__}.{name}").STAGE for name in _IN_ORDER}


@cache
def ancestors(name: str) -> tuple[str, ...]:
    """The stages that must run before this one, in order."""
    parents = {*STAGES[name].needs, *STAGES[name].uses}
    found = parents.union(*(ancestors(parent) for parent in parents))
    return tuple(other for other in STAGES if other in found)


def read_by(name: str) -> list[str]:
    """The stages whose tables this one may read. A fetch matters only through the files that it keeps."""
    return [other for other in ancestors(name) if not STAGES[other].fetches]


def with_readers(names: set[str]) -> set[str]:
    """These stages, and all whose results follow from theirs."""
    return names | {name for name in STAGES if names.intersection(read_by(name))}
