"""One facility's stored results, read straight from its partition files."""

import math
from functools import cached_property
from typing import Any

import pandas as pd

from hydro_assets.errors import StorageError
from hydro_assets.report import words
from hydro_assets.report.units import Units
from hydro_assets.stages.fleet_readings.compare import twin_finding
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import arrow_schema, read_partition, to_frame
from hydro_assets.warehouse.tables import TABLES

MAIN_MODEL = "daily"
Row = dict[str, Any]


def consequence(check: Row) -> float:
    """The per cent of the fit window that an unmet check touches. A fatal one outranks all; an unknown one, none."""
    if check["severity"] == "fatal":
        return math.inf
    return 0.0 if pd.isna(check["consequence_percent"]) else float(check["consequence_percent"])


class StoredPlant:
    def __init__(self, home: Home, facility_id: str, units: Units) -> None:
        self.id, self.units = facility_id, units
        self.damaged: list[str] = []
        """Tables that could not be read. They count as empty, so that the rest is still reported."""
        self._home = home
        self._tables: dict[str, pd.DataFrame] = {}

    def rows(self, table: str, **equal: Any) -> pd.DataFrame:
        """The rows with these values, in key order. None matches a null."""
        if table not in self._tables:
            self._tables[table] = self._read(table)
        rows = self._tables[table]
        for column, value in equal.items():
            rows = rows[rows[column].isna() if value is None else rows[column] == value]
        return rows

    def row(self, table: str, **equal: Any) -> Row:
        """The first such row without its nulls; empty if there is none."""
        rows = self.rows(table, **equal)
        return {} if rows.empty else rows.iloc[0].dropna().to_dict()

    def _read(self, table: str) -> pd.DataFrame:
        try:
            rows = read_partition(self._home, table, self.id)
        except StorageError:
            self.damaged.append(table)
            return to_frame(arrow_schema(TABLES[table]).empty_table())
        order = [name for name in ("date", "time", "month", "lag") if name in (TABLES[table].key or ())]
        return rows.sort_values(order, kind="stable") if order else rows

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
        return {
            str(model): [use for use in words.USES if rows.loc[rows["use"] == use, "fit_for_use"].any()]
            for model, rows in self.rows("model_verdicts").groupby("model")
        }

    @cached_property
    def inflow(self) -> Row:
        """The scores of the inflow method in use."""
        return self.row("inflow_validation", selected=True)

    @cached_property
    def statuses(self) -> dict[str, Row]:
        return {row["analysis"]: row for row in self.rows("analysis_status").to_dict("records")}

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Dominance in the plant's own equation, or else among the common terms; the leader first."""
        own = self.rows("dominance", model=MAIN_MODEL)
        return (self.rows("dominance", model="common") if own.empty else own).sort_values("rank")

    @cached_property
    def shortfalls(self) -> pd.DataFrame:
        months = self.rows("production_months").dropna(subset="shortfall_cause")
        return months.assign(lost_mwh=months["expected_mwh"] - months["energy_mwh"])

    @cached_property
    def rejected(self) -> pd.DataFrame:
        """The values set aside. `quarantine` also marks each datum step, whose readings are kept."""
        rows = self.rows("quarantine")
        return rows[rows["check"] != "datum_step"]

    @cached_property
    def withheld(self) -> dict[str, list[str]]:
        """The names of the withheld figures, by their reason."""
        named: dict[str, list[str]] = {}
        for reason, rows in self.rows("withheld").groupby("reason", sort=False):
            figures = [name for name in words.FIGURES if name in set(rows["figure"])]
            names = [words.FIGURES[name] for name in figures] or list(rows["figure"].unique())
            if models := [words.code(model).lower() for model in rows["model"].dropna().unique()]:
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
        unmet = self.rows("data_quality", success=False).to_dict("records")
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
        days, months = self.rows("daily_readings")["date"], self.rows("monthly_readings")["month"]
        if len(days):
            return days.iloc[0], days.iloc[-1]
        return (months.iloc[0], months.iloc[-1] + pd.offsets.MonthEnd()) if len(months) else None

    def with_status(self, *statuses: str) -> list[Row]:
        return [row for row in self.statuses.values() if row["status"] in statuses]

    @property
    def is_stale(self) -> bool:
        return any(row["stale"] for row in self.statuses.values())

    def as_sentence(self, stored: Any) -> str:
        """A stored note or reason, as a sentence in the report's units."""
        return self.units.restate(words.sentence(stored))
