"""How a table is declared. Parquet schemas, comments, Dagster schemas and the dictionary all derive from it."""

from dataclasses import dataclass
from typing import Literal

Type = Literal["VARCHAR", "DOUBLE", "BIGINT", "BOOLEAN", "DATE", "TIMESTAMP"]


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    """A TIMESTAMP is UTC, and carries no zone."""
    description: str
    unit: str = ""

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


def text(name: str, description: str) -> Column:
    return Column(name, "VARCHAR", description)


def number(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "DOUBLE", description, unit)


def integer(name: str, description: str, unit: str = "") -> Column:
    return Column(name, "BIGINT", description, unit)


def flag(name: str, description: str) -> Column:
    return Column(name, "BOOLEAN", description)


def day(name: str, description: str) -> Column:
    return Column(name, "DATE", description)


def instant(name: str, description: str) -> Column:
    return Column(name, "TIMESTAMP", description, "UTC")


FACILITY_ID = text("facility_id", "The facility's id in the fleet file")


@dataclass(frozen=True)
class Table:
    """A stored table. `facility_id` is its first column and leads its key, without being listed."""

    name: str
    description: str
    """Starts by saying what one row stands for."""
    key: tuple[str, ...] | None
    """Columns that, with `facility_id`, tell rows apart. None for a log, whose rows have no key."""
    columns: tuple[Column, ...]
    long: bool = False
    """Thousands of rows a facility, as a time series has. Such a table is never compacted."""
    diagnostic: bool = False
    """Says how its stage went. Later stages cannot read it, and are not recomputed when it changes."""
    history: bool = False
    """Its stage adds to its earlier rows, and a run that has nothing to add leaves them."""

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (FACILITY_ID, *self.columns)

    @property
    def comments(self) -> dict[str, str]:
        return {column.name: column.comment for column in self.all_columns}
