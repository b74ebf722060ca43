"""Checking a stage's results with its suite, and withholding the figures that they do not support.

A figure is a column. When a check fails in a row, the columns that it `withholds`, and all that rest on them, are
set to null in every table of the stage that has them. A stage writes its summary and headline from the tables that
come back, and later stages and the report read only what is stored, so a withheld figure is repeated nowhere.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from hydro_assets.fleet.settings.quality import suggestion
from hydro_assets.quality.suites import Verdict, evaluate, quality_rows, refusal
from hydro_assets.stages.common.tables import DATA_QUALITY, WITHHELD
from hydro_assets.stages.context import Context
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.schema import Table

RestsOn = Mapping[str, Iterable[str]]
"""For a figure, those that are computed from it."""
_SUBJECT = ("model", "input")
"""The columns that say which rows of two tables are about the same fit."""


@dataclass(frozen=True)
class Review:
    tables: dict[str, pd.DataFrame]
    """The results without their withheld figures, and the stage's rows of `data_quality` and `withheld`."""

    @property
    def reasons(self) -> dict[str, str]:
        """Why each figure is withheld, for the first model in which it is."""
        rows = self.tables[WITHHELD.name].drop_duplicates("figure")
        return dict(zip(rows["figure"], rows["reason"], strict=True))


def review(
    context: Context,
    stage: Stage,
    results: Mapping[str, pd.DataFrame],
    rests_on: Mapping[str, Iterable[str]] = {},
    unstated: Mapping[str, str] = {},
) -> Review:
    """Run `expectations/<stage>.toml` on the results, by table.

    `unstated` gives the reason for each figure that the analysis itself could not find. It is withheld in
    the same way, unless a failed check has a better reason.
    """
    declared = [table for table in stage.tables if table not in (DATA_QUALITY, WITHHELD)]
    found = {table.name: _in_full(table, results.get(table.name)) for table in declared}
    verdicts = evaluate(stage.name, found, context.settings.expectations)
    _refuse_unknown_figures(stage.name, verdicts, found, {n for t in declared for n in t.key or ()})
    tables = {name: rows.copy(deep=False) for name, rows in found.items()}
    listed: dict[tuple[str, str | None], tuple[str | None, str]] = {}
    details: dict[str, str] = {}
    for verdict in verdicts:
        for label in verdict.failing_rows if verdict.check.withholds or verdict.check.reason else ():
            row = found[verdict.table].loc[label]
            reason = _reason(stage.name, verdict, row)
            details.setdefault(verdict.name, reason)
            for figure in _with_dependants(verdict.check.withholds, rests_on):
                if _clear(tables, figure, row, verdict.table) or figure in unstated:
                    listed.setdefault((figure, row.get("model")), (verdict.name, reason))
    for lacking, reason in unstated.items():
        for figure in _with_dependants([lacking], rests_on):
            cleared = _clear(tables, figure, pd.Series(), "")
            if (cleared or figure == lacking) and all(figure != other for other, _ in listed):
                listed[figure, None] = None, reason
    withheld = pd.DataFrame(
        [(stage.name, *what, *why) for what, why in listed.items()],
        columns=["analysis", "figure", "model", "check", "reason"],
    )
    checks = quality_rows(stage.name, verdicts, details)
    # A fit is of the whole window, so a fault in it touches all of the window.
    checks["consequence_percent"] = np.where(checks["success"], np.nan, 100.0)
    return Review(tables | {DATA_QUALITY.name: checks, WITHHELD.name: withheld})


def withheld_rows(stage: Stage, unstated: Mapping[str, str]) -> pd.DataFrame:
    """The rows of `withheld` for a stage that has no suite, from the reason for each figure that it left null."""
    rows = [(stage.name, figure, reason) for figure, reason in unstated.items()]
    return pd.DataFrame(rows, columns=["analysis", "figure", "reason"])


def _in_full(table: Table, rows: pd.DataFrame | None) -> pd.DataFrame:
    """The rows, numbered from zero, with every declared column, since an operator's check may name any."""
    empty = _no_rows(table)
    return empty if rows is None else rows.reindex(columns=empty.columns).reset_index(drop=True)


@cache
def _no_rows(table: Table) -> pd.DataFrame:
    return pd.DataFrame().reindex(columns=[column.name for column in table.columns])


def _with_dependants(figures: Iterable[str], rests_on: RestsOn) -> Iterator[str]:
    for figure in figures:
        yield figure
        yield from _with_dependants(rests_on.get(figure, ()), rests_on)


def _clear(tables: Mapping[str, pd.DataFrame], figure: str, row: pd.Series, own_table: str) -> bool:
    """Null the figure in this row, and in other tables' rows about the same fit. Returns whether it had a value."""
    had_value = False
    for name, rows in tables.items():
        if figure not in rows:
            continue
        if name == own_table:
            chosen = rows.index == row.name
        else:
            shared = [column for column in _SUBJECT if column in rows and column in row]
            chosen = (rows[shared] == row[shared]).all(axis=1).to_numpy()
        had_value |= bool(rows.loc[chosen, figure].notna().any())
        rows[figure] = rows[figure].mask(chosen)
    return had_value


def _reason(suite: str, verdict: Verdict, row: pd.Series) -> str:
    if not verdict.check.reason:
        return verdict.words
    try:
        return verdict.check.reason.format_map(row.to_dict() | (verdict.check.model_extra or {}))
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        cause = f"its reason cannot be filled in ({error!r}). In braces, name a column of {verdict.table}."
        raise refusal(suite, verdict.name, cause) from None


def _refuse_unknown_figures(
    suite: str, verdicts: Iterable[Verdict], tables: Mapping[str, pd.DataFrame], keys: set[str]
) -> None:
    names = (name for rows in tables.values() for name in rows.columns.tolist())
    known = list(dict.fromkeys(name for name in names if name not in keys))
    for verdict in verdicts:
        for figure in verdict.check.withholds:
            if figure not in known:
                cause = f"there is no figure '{figure}' to withhold. {suggestion(figure, known)}"
                raise refusal(suite, verdict.name, cause)
