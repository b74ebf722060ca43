"""Every stored table, gathered from the modules of this package."""

from importlib import import_module
from pkgutil import iter_modules

from hydro_assets.warehouse.schema import Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in iter_modules(__path__)
    for table in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(table, Table)
}
