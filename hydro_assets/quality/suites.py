"""Running an expectation suite through Great Expectations, with the operator's changes to it."""

import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from types import MappingProxyType
from typing import Any

import pandas as pd

from hydro_assets.errors import InputError
from hydro_assets.fleet.settings.quality import Check, Overrides, shipped_suite, suggestion
from hydro_assets.quality.expectations import Detail, Expectation, Frame, Judgement, expectation_types

COLUMNS = ["suite", "check", "expectation", "severity", "success", "reason"]
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
_BOUNDS = tuple(f"expect_column_{what}_to_be_between" for what in ("min", "max", "values"))
_NOTHING: Mapping[str, Any] = MappingProxyType({})
_built: dict[str, Expectation] = {}
"""By type and arguments. Most plants have the same checks."""
_MOST_BUILT = 1000


@dataclass(frozen=True)
class Verdict:
    """How one check of a suite came out."""

    name: str
    check: Check
    table: str
    """The frame that it read."""
    success: bool
    words: str
    failing_rows: list[Any]
    """Their labels in that frame, if the check withholds figures or has a `reason` to fill in."""


def validate(
    suite: str,
    frame: pd.DataFrame,
    overrides: Overrides,
    details: Mapping[str, str] = _NOTHING,
    tables: Mapping[str, pd.DataFrame] = _NOTHING,
) -> pd.DataFrame:
    """The `data_quality` rows of `expectations/<suite>.toml`.

    `frame` has the columns that the shipped checks name, usually as one row of figures; a check whose
    column is all null does not apply, and gets no row. `details` gives the words for a check's `reason`.
    `tables`, finest first, are where an operator's own checks find any other column.
    """
    verdicts = evaluate(suite, {**tables, "": frame}, overrides)
    return quality_rows(suite, verdicts, {v.name: details.get(v.name, "") for v in verdicts if not v.table})


def evaluate(suite: str, frames: Mapping[str, pd.DataFrame], overrides: Overrides) -> list[Verdict]:
    """The suite's checks, in order, on the frames by table. A shipped check without values is left out."""
    checks = checks_of(suite, overrides)
    expectations = {name: _expectation(suite, name, check) for name, check in checks.items()}
    homes = {name: _table_of(suite, name, check, frames) for name, check in checks.items()}
    results: dict[str, Judgement] = {}
    for table, rows in frames.items():
        here = {n: e for n, e in expectations.items() if homes[n] == table and _has_values(rows, checks[n])}
        if not here:
            continue
        # Checks with words of their own need only a yes or no on their columns, which is quicker.
        if all(
            checks[n].reason and _columns(checks[n]) and "row_condition" not in _arguments(checks[n])
            for n in here
        ):
            read = dict.fromkeys(column for n in here for column in (*_columns(checks[n]), *checks[n].where))
            results |= _run(suite, here, rows[list(read)], "BOOLEAN_ONLY")
        else:
            results |= _run(suite, here, rows, "BASIC")

    verdicts = []
    for name, check in checks.items():
        if name in results:
            success, result = results[name].success, results[name].result
            wanted = not success and (check.withholds or check.reason)
            failing = _failing_rows(suite, name, expectations[name], frames[homes[name]]) if wanted else []
            verdicts.append(
                Verdict(name, check, homes[name], success, _describe(check, result, homes[name]), failing)
            )
        elif name not in shipped_suite(suite):
            words = f"There are no values of {' and '.join(_columns(check))} to check."
            verdicts.append(Verdict(name, check, homes[name], False, words, []))
    return verdicts


def _failing_rows(suite: str, name: str, expectation: Expectation, rows: pd.DataFrame) -> list[Any]:
    """Of a check that has failed. An expectation of a whole column, such as of its mean, fails in every row."""
    result = _run(suite, {name: expectation}, rows, "COMPLETE")[name].result if len(rows) > 1 else {}
    return list(result.get("unexpected_index_list", rows.index))


def quality_rows(suite: str, verdicts: Iterable[Verdict], details: Mapping[str, str]) -> pd.DataFrame:
    """The verdicts as rows of `data_quality`, in the words of `details` where it has them."""
    report = [
        (suite, v.name, v.check.expectation, v.check.severity, v.success, details.get(v.name) or v.words)
        for v in verdicts
    ]
    rows = pd.DataFrame(report, columns=COLUMNS)
    return rows if report else rows.astype({"success": bool})


def checks_of(suite: str, overrides: Overrides) -> dict[str, Check]:
    """The enabled checks of a suite, by name, once the operator's changes are laid over the shipped ones."""
    keys = dict(shipped_suite(suite))
    for name, change in overrides.get(suite, {}).items():
        if name not in keys and not change.expectation:
            raise refusal(suite, name, f"the suite has no such check. {suggestion(name, keys)}")
        # Another type of expectation takes other arguments, so it replaces the check whole.
        same_type = change.expectation in (None, keys.get(name, {}).get("expectation"))
        keys[name] = (keys[name] if same_type else {}) | change.model_dump(exclude_unset=True)
    checks = {name: Check(**given) for name, given in keys.items()}
    return {name: check for name, check in checks.items() if check.enabled}


def out_of_bounds(suite: str, figures: Mapping[str, float], overrides: Overrides) -> dict[str, Check]:
    """The checks that put plain bounds on a figure and would fail: a preview without Great Expectations."""
    failing = {}
    for name, check in checks_of(suite, overrides).items():
        given = _arguments(check)
        figure = figures.get(str(given.get("column")))
        low, high = given.get("min_value", -math.inf), given.get("max_value", math.inf)
        plain = check.expectation in _BOUNDS and all(isinstance(bound, int | float) for bound in (low, high))
        if plain and figure is not None and (figure < low or figure > high):
            failing[name] = check
    return failing


def _arguments(check: Check) -> dict[str, Any]:
    return check.model_extra or {}


def _columns(check: Check) -> list[str]:
    given = _arguments(check)
    return [str(given[key]) for key in _COLUMN_ARGUMENTS if key in given] + list(given.get("column_list", []))


def _has_values(rows: pd.DataFrame, check: Check) -> bool:
    chosen = [(rows[column] == value).to_numpy(bool, na_value=False) for column, value in check.where.items()]
    return all(reduce(operator.and_, chosen, pd.notna(rows[c].array)).any() for c in _columns(check))


def refusal(suite: str, name: str, cause: str) -> InputError:
    return InputError(f"In the fleet file, expectations.{suite}.{name}: {cause}")


def _table_of(suite: str, name: str, check: Check, frames: Mapping[str, pd.DataFrame]) -> str:
    """The name of the frame that the check reads; the empty name is the frame of figures."""
    if check.table:
        if check.table not in frames:
            known = [table for table in frames if table]
            remedy = suggestion(check.table, known) if known else "Remove the key."
            raise refusal(suite, name, f"this suite has no table '{check.table}'. {remedy}")
        frames = {check.table: frames[check.table]}
    needed = [*_columns(check), *check.where]
    holders = [table for table, rows in frames.items() if all(name in rows.columns for name in needed)]
    if not holders:
        known = list(dict.fromkeys(column for rows in frames.values() for column in rows))
        column = next((c for c in needed if c not in known), needed[-1])
        raise refusal(suite, name, f"there is no column '{column}' to check. {suggestion(column, known)}")
    return next((t for t in holders[:-1] if len(frames[t]) and _has_values(frames[t], check)), holders[-1])


def _expectation(suite: str, name: str, check: Check) -> Expectation:
    key = repr((check.expectation, _arguments(check), check.where))
    if key not in _built:
        if len(_built) == _MOST_BUILT:
            _built.clear()
        _built[key] = _build(suite, name, check)
    return _built[key]


def _build(suite: str, name: str, check: Check) -> Expectation:
    types = expectation_types()
    if check.expectation not in types:
        hint = suggestion(str(check.expectation), types)
        raise refusal(suite, name, f"Great Expectations has no '{check.expectation}'. {hint}")
    kind = types[check.expectation]
    for key in _arguments(check):
        if key not in kind.__fields__:
            hint = suggestion(key, [*kind.__fields__, *Check.model_fields])
            raise refusal(suite, name, f"{check.expectation} has no argument '{key}'. {hint}")
    try:
        return Expectation(str(check.expectation), _arguments(check) | _row_condition(check))
    except ValueError as error:
        cause = " ".join(str(error).split())
        raise refusal(suite, name, f"{cause}. Correct the arguments of {check.expectation}.") from None


def _row_condition(check: Check) -> dict[str, Any]:
    from great_expectations.expectations.row_conditions import Column

    conditions = [Column(column) == value for column, value in check.where.items()]
    return {"row_condition": reduce(operator.and_, conditions)} if conditions else {}


def _run(
    suite: str, expectations: Mapping[str, Expectation], rows: pd.DataFrame, detail: Detail
) -> dict[str, Judgement]:
    """The results, by check, of all the expectations that read one frame."""
    frame = Frame(rows)
    results = {name: expectation.judge(frame, detail) for name, expectation in expectations.items()}
    for name, result in results.items():
        if result.fault is not None:
            cause = result.fault.rstrip(".")
            raise refusal(suite, name, f"it cannot be evaluated: {cause}. Correct its arguments.")
    return results


def _describe(check: Check, result: Mapping[str, Any], table: str) -> str:
    """Words for a result that has none of its own."""
    asked = ", ".join(f"{key} = {value}" for key, value in _arguments(check).items())
    expected = check.description or f"{check.expectation} with {asked}."
    if not result:
        return expected
    where = f" of {table}" if table else ""
    if "unexpected_count" in result:
        examples = ", ".join(_shown(value) for value in result.get("partial_unexpected_list", [])[:3])
        found = f"{result['unexpected_count']:,} of {result['element_count']:,} rows{where} fail"
        return f"{expected} {found}{f', such as {examples}' if examples else ''}."
    return f"{expected} Found {_shown(result.get('observed_value'))}{f' in {table}' if table else ''}."


def _shown(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)[:200]
