"""One facility's stored results, read straight from its partition files."""

import math
from functools import cache, cached_property
from itertools import compress
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_assets.errors import StorageError
from hydro_assets.report import words
from hydro_assets.report.units import Units
from hydro_assets.stages.fleet_readings.compare import twin_finding
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import arrow_schema, read_rows, to_frame
from hydro_assets.warehouse.tables import TABLES, WRITERS

MAIN_MODEL = "daily"
Row = dict[str, Any]
_Selection = tuple[Any, ...]
"""A table's name, followed by the pairs of a column and its value that choose some of its rows."""


def consequence(check: Row) -> float:
    """The per cent of the fit window that an unmet check touches. A fatal one outranks all; an unknown one, none."""
    if check["severity"] == "fatal":
        return math.inf
    return 0.0 if pd.isna(check["consequence_percent"]) else float(check["consequence_percent"])


@cache
def _no_rows(table: str) -> pa.Table:
    return arrow_schema(TABLES[table]).empty_table().drop_columns("facility_id")


@cache
def _empty_frame(table: str) -> pd.DataFrame:
    return to_frame(_no_rows(table))


def _plain_values(column: pa.ChunkedArray) -> list[Any]:
    """A column's values as a frame would give them: a null number is NaN, and a date is a Timestamp."""
    values = column.to_pylist()
    if pa.types.is_temporal(column.type):
        return [pd.Timestamp(value) for value in values]
    if column.null_count and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return [math.nan if value is None else value for value in values]
    return values


def _is_rising(column: pa.ChunkedArray) -> bool:
    values = column.to_numpy()
    return bool((values[1:] >= values[:-1]).all())


class StoredPlant:
    """A frame costs a millisecond to make and as much for each operation, which adds up to most of a page's time.

    So use `rows` for a series, and `each`, `row` or `count` for the rest. All take the values that the rows must have,
    of which None matches a null, and keep to the order of the table's dates or lags.
    """

    def __init__(self, home: Home, facility_id: str, units: Units) -> None:
        self.id, self.units = facility_id, units
        self.damaged: list[str] = []
        """Tables that could not be read. They count as empty, so that the rest is still reported."""
        self._home = home
        self._tables: dict[str, pa.Table] = {}
        self._values: dict[str, list[Row]] = {}
        self._frames: dict[_Selection, pd.DataFrame] = {}

    def rows(self, table: str, **equal: Any) -> pd.DataFrame:
        selection = (table, *equal.items())
        if selection not in self._frames:
            rows = self._table(table).filter(self._matches(table, equal)) if equal else self._table(table)
            self._frames[selection] = to_frame(rows) if len(rows) else _empty_frame(table)
        return self._frames[selection]

    def each(self, table: str, **equal: Any) -> list[SimpleNamespace]:
        """The rows of a short table, with their values as attributes."""
        return [SimpleNamespace(**row) for row in self._listed(table, equal)]

    def row(self, table: str, **equal: Any) -> Row:
        """The first row of a short table without its nulls; empty if there is none."""
        first = next(iter(self._listed(table, equal)), {})
        return {name: value for name, value in first.items() if not pd.isna(value)}

    def count(self, table: str, **equal: Any) -> int:
        return int(self._matches(table, equal).sum())

    def _matches(self, table: str, equal: Row) -> np.ndarray:
        rows = self._table(table)
        matches = np.ones(len(rows), bool)
        for column, value in equal.items() if len(rows) else ():
            values = rows[column].to_numpy()
            matches &= pd.isna(values) if value is None else values == value
        return matches

    def _listed(self, table: str, equal: Row) -> list[Row]:
        if table not in self._values:
            rows = self._table(table)
            values = zip(*map(_plain_values, rows.columns), strict=True) if len(rows) else ()
            names = rows.column_names
            self._values[table] = [dict(zip(names, row, strict=True)) for row in values]
        return list(compress(self._values[table], self._matches(table, equal)))

    def _table(self, table: str) -> pa.Table:
        if table not in self._tables:
            self._tables[table] = self._read(table)
        return self._tables[table]

    def _read(self, table: str) -> pa.Table:
        paths = (self._home.partition(table, self.id, stage) for stage in WRITERS[table])
        names = _no_rows(table).column_names
        try:
            parts = [read_rows(path, TABLES[table], names) for path in paths if path.exists()]
        except StorageError:
            self.damaged.append(table)
            parts = []
        if not parts:
            return _no_rows(table)
        rows = pa.concat_tables(parts)
        order = [name for name in ("date", "time", "month", "lag") if name in (TABLES[table].key or ())]
        return (
            rows
            if all(_is_rising(rows[name]) for name in order)
            else rows.sort_by([(n, "ascending") for n in order])
        )

    @cached_property
    def facility(self) -> Row:
        return self.row("facilities")

    @property
    def name(self) -> str:
        return str(self.facility.get("name", "")).strip() or self.id

    @cached_property
    def signature(self) -> Row:
        return self.row("signatures")

    @cached_property
    def model(self) -> Row:
        return self.row("transfer_functions", model=MAIN_MODEL)

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """For each model that has verdicts, the uses that it is fit for."""
        verdicts = self.each("model_verdicts")
        fit = {(row.model, row.use) for row in verdicts if row.fit_for_use}
        models = sorted({row.model for row in verdicts})
        return {model: [use for use in words.USES if (model, use) in fit] for model in models}

    @cached_property
    def inflow(self) -> Row:
        """The scores of the inflow method in use."""
        return self.row("inflow_validation", selected=True)

    @cached_property
    def statuses(self) -> dict[str, Row]:
        return {row.analysis: vars(row) for row in self.each("analysis_status")}

    @cached_property
    def ranking(self) -> list[SimpleNamespace]:
        """Dominance in the plant's own equation, or else among the common terms; the leader first."""
        rows = self.each("dominance", model=MAIN_MODEL) or self.each("dominance", model="common")
        return sorted(rows, key=lambda row: row.rank)

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        months = self.rows("production_months").dropna(subset="shortfall_cause")
        return months.assign(lost_mwh=months["expected_mwh"] - months["energy_mwh"])

    @cached_property
    def rejected(self) -> pd.DataFrame:
        """The values set aside. `quarantine` also marks each datum step, whose readings are kept."""
        rows = self.rows("quarantine")
        return rows[rows["check"] != "datum_step"] if self.count("quarantine", check="datum_step") else rows

    @cached_property
    def withheld(self) -> dict[str, list[str]]:
        """The names of the withheld figures, by their reason."""
        named: dict[str, list[str]] = {}
        for reason in dict.fromkeys(row.reason for row in self.each("withheld") if row.reason is not None):
            rows = self.each("withheld", reason=reason)
            figures = list(dict.fromkeys(row.figure for row in rows))
            names = [name for figure, name in words.FIGURES.items() if figure in figures] or figures
            if models := list(dict.fromkeys(words.code(row.model).lower() for row in rows if row.model)):
                names[-1] += f" ({words.listed(models)} model{'s' * (len(models) > 1)})"
            named[self.as_sentence(reason)] = names
        return named

    def why_withheld(self, figure: str, **equal: Any) -> str:
        """Empty if it is not."""
        return self.as_sentence(self.row("withheld", figure=figure, **equal).get("reason"))

    @cached_property
    def warnings(self) -> list[Row]:
        """The unmet checks that could change a result."""
        return [check for check in self.unmet_checks if check["severity"] != "note"]

    @cached_property
    def unmet_checks(self) -> list[Row]:
        """The expectations that were not met, weightiest first, each with its reason in the report's units."""
        unmet = [vars(row) for row in self.each("data_quality", success=False)]
        try:
            if twin := twin_finding(self._home, self.id):
                check = {"suite": "fleet", "check": "twin_records", "severity": "warning"}
                unmet.append(check | {"reason": twin, "consequence_percent": 100})
        except StorageError:
            self.damaged.append("data_quality")
        unmet.sort(key=consequence, reverse=True)
        return [check | {"reason": self.as_sentence(check["reason"])} for check in unmet]

    @cached_property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The first and last day of the plant's own records."""
        if days := self._table("daily_readings")["date"]:
            return pd.Timestamp(days[0].as_py()), pd.Timestamp(days[-1].as_py())
        months = self.rows("monthly_readings")["month"]
        return (months.iloc[0], months.iloc[-1] + pd.offsets.MonthEnd()) if len(months) else None

    def with_status(self, *statuses: str) -> list[Row]:
        return [row for row in self.statuses.values() if row["status"] in statuses]

    @property
    def is_stale(self) -> bool:
        return any(row["stale"] for row in self.statuses.values())

    def as_sentence(self, stored: Any) -> str:
        """A stored note or reason, as a sentence in the report's units."""
        return self.units.restate(words.sentence(stored))
