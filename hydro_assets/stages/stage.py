"""How a stage declares itself."""

from dataclasses import dataclass
from types import ModuleType

from hydro_assets.stages.common.tables import DATA_QUALITY
from hydro_assets.warehouse.schema import Table

FIT_WINDOW = ("fit_start", "fit_end")
"""The settings behind `Context.window`."""
SCREENING = ("max_gap_hours", "max_gap_days", "screens_off")


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One analysis of one facility, and the Dagster asset of the same name.

    Its folder has a module `run`, with `run(context) -> Outcome`. That function can read only what is declared
    here, and is run again only when some of that, or the code that it imports, has changed.
    """

    name: str
    group: str
    description: str
    tables: tuple[Table, ...]
    main_table: str
    """What an asset that takes this one as an argument is given."""
    needs: tuple[str, ...] = ()
    """Stages whose failure stops this one."""
    uses: tuple[str, ...] = ()
    """Stages that it reads too, but can do without."""
    upstream: tuple[str, ...] = ()
    """Stages whose tables it reads for the facilities above this one."""
    settings: tuple[str, ...] = ()
    """The keys of `[settings]` that it reads. A stage with a suite also reads its part of `expectations`."""
    facility_keys: tuple[str, ...] = ()
    """The attributes of the facility that it reads, besides `id`."""
    entries: tuple[str, ...] = ()
    """The facility's keys whose files and agency series it reads."""
    fetches: bool = False
    """Whether it asks the outside world, and so is due at every refresh. Later stages depend on the files that
    it keeps, and not on its tables."""
    compares_facilities: bool = False
    """Whether its folder also has a module `compare`, whose `compare(home)` follows each batch of facilities."""

    @property
    def is_checked(self) -> bool:
        """Whether it runs the suite `expectations/<name>.toml`."""
        return DATA_QUALITY in self.tables

    def module(self, name: str) -> str:
        return f"{__package__}.{self.name}.{name}"


def declared_in(module: ModuleType) -> tuple[Table, ...]:
    return tuple(value for value in vars(module).values() if isinstance(value, Table))
