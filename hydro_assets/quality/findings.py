"""The figures that the suites judge, each with the words that explain it and the harm that it could do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import Mask, runs
from hydro_assets.fleet.units import MEASURES
from hydro_assets.quality.quantities import QUANTITIES

# Flow meters are rated to about this, so a finding that touches less of the fit window is only a note.
WARNING_PERCENT = 5
# Each count in a suite, with the screens whose rejections it counts and what they are called.
_COUNTS = {
    "missing_codes": (("missing_code",), "missing-value code"),
    "impossible_values": (("impossible", "out_of_line"), "impossible value"),
    "spikes": (("spike",), "spike"),
    "stuck_values": (("stuck",), "stuck value"),
    "conflicting_repeats": (("conflicting_repeat",), "conflicting repeat"),
}
_OWN_CHECKS = ["repeat", "datum_step", *(check for checks, _ in _COUNTS.values() for check in checks)]
FILL_REMEDY = "Add an entry that covers those days, or set fit_start and fit_end around them."


@dataclass(frozen=True)
class FitWindow:
    """The days that the models are fitted on. Either end may be open."""

    start: date | None = None
    end: date | None = None

    def holds(self, times: pd.Series | pd.Index) -> np.ndarray:
        """A time that is not known may lie anywhere, so it counts as inside."""
        stamps, inside = np.asarray(times, "datetime64[s]"), np.ones(len(times), bool)
        if self.start:
            inside &= ~(stamps < np.datetime64(self.start, "D"))
        if self.end:
            inside &= ~(stamps >= np.datetime64(self.end, "D") + np.timedelta64(1, "D"))
        return inside

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of a frame that is indexed by time."""
        return rows[self.holds(rows.index)] if len(rows) and (self.start or self.end) else rows


@dataclass
class Findings:
    """Figures by the name of their check. One that the records cannot give is NaN, and is not judged."""

    figures: dict[str, float] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    consequences: dict[str, float] = field(default_factory=dict)
    """The per cent of the fit window's days or water that each finding touches; NaN where nobody can say."""
    remedies: dict[str, str] = field(default_factory=dict)

    def add(
        self, name: str, figure: float | None, words: str, consequence: float | None = None, remedy: str = ""
    ) -> None:
        self.figures[name] = np.nan if figure is None else float(figure)
        self.consequences[name] = np.nan if consequence is None else float(consequence)
        self.words[name], self.remedies[name] = words, remedy

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame([self.figures])

    def severity(self, name: str, declared: str, overridden: Collection[str]) -> str:
        """Of an unmet check. A warning too small to matter is a note, unless the operator has set the check."""
        slight = self.consequences.get(name, np.nan) < WARNING_PERCENT
        return "note" if declared == "warning" and slight and name not in overridden else declared

    def with_remedy(self, name: str, words: str) -> str:
        return f"{words} {self.remedies.get(name, '')}".strip()

    def weighed(self, report: pd.DataFrame, overridden: Collection[str]) -> pd.DataFrame:
        """The suite's `data_quality` rows, with each unmet check's consequence, severity and remedy."""
        rows = [
            row
            if row["success"]
            else row
            | {
                "severity": self.severity(row["check"], row["severity"], overridden),
                "reason": self.with_remedy(row["check"], row["reason"]),
                "consequence_percent": self.consequences.get(row["check"], np.nan),
            }
            for row in report.to_dict("records")
        ]
        columns = [*report.columns, "consequence_percent"]
        return pd.DataFrame(rows, columns=list(dict.fromkeys(columns))).astype({"success": bool})


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def count_values(*tables: pd.DataFrame) -> int:
    return sum(int(table[column].count()) for table in tables for column in table if column in QUANTITIES)


def rejection_findings(
    quarantine: pd.DataFrame, usable: int, window: FitWindow, used: Collection[pd.DataFrame]
) -> Findings:
    """What every stage that reads data reports: how much is left, and what each screen rejected.

    `used` are the tables of readings that results rest on, each with its stamps in the first column.
    """
    findings = Findings()
    nothing = "No usable value was read. See quarantine and source_files, and check the entry's columns."
    findings.add("usable_values", usable, f"{counted(usable, 'usable value')}." if usable else nothing)
    found = set(quarantine["check"].unique())
    groups = {name: (found & set(checks), noun) for name, (checks, noun) in _COUNTS.items()}
    groups["unreadable_values"] = (found - set(_OWN_CHECKS), "unreadable or flagged value")
    for name, (checks, noun) in groups.items():
        if not checks:
            findings.add(name, 0, f"No {noun}s.")
            continue
        rows = quarantine[quarantine["check"].isin(checks)]
        inside = rows[window.holds(rows["time"])]
        lost = _lost_percent(inside, window, used) if used else 0
        share = f", which is up to {lost:.3g}% of a record in the fit window" if lost else ""
        share = ", all outside the fit window" if inside.empty else share
        words = f"{counted(len(rows), noun)} in {', '.join(rows['quantity'].unique())}{share}. "
        remedy = "The view quarantine lists them; correct them at their source to have them back."
        findings.add(name, len(rows), words + first_of(inside if len(inside) else rows), lost, remedy)
    return findings


def _lost_percent(rejected: pd.DataFrame, window: FitWindow, tables: Collection[pd.DataFrame]) -> float:
    """The largest share that the rejected values are of their quantity's values in the window."""
    inside = [(table, window.holds(table.iloc[:, 0])) for table in tables if len(table)]
    shares = [0.0]
    for quantity, count in rejected["quantity"].value_counts().items():
        column = MEASURES[quantity].column if quantity in MEASURES else None
        # A row whose stamp could not be read is lost to every quantity.
        counts = [
            np.sum(rows & table[column].notna().to_numpy() if column else rows)
            for table, rows in inside
            if not column or column in table
        ]
        kept = max(counts, default=0)
        shares.append(100 * count / (count + kept))
    return max(shares)


def first_of(rows: pd.DataFrame) -> str:
    """The first of these rows of `quarantine`, with its place and its reason."""
    first = rows.iloc[0]
    place = first["file"] + ("" if pd.isna(first["row"]) else f", row {first['row']}")
    when = "" if pd.isna(first["time"]) else f" on {first['time']:%Y-%m-%d}"
    return f"First: {first['original_value']}{when} ({place}). {first['reason'].rstrip('.')}."


def add_gaps(findings: Findings, series: Mapping[str, pd.Series], needed: Mask | None) -> None:
    """How much of the gappiest daily series is missing between its ends, and the longest gap of any.

    `needed` says for each day of the fit window whether it has what the results need.
    """
    shares, gaps = [], []
    for name, values in series.items():
        missing = np.isnan(values.to_numpy(float))
        if not missing.all():
            first, stop = missing.argmin(), len(missing) - missing[::-1].argmin()
            shares.append((100 * missing[first:stop].mean(), name))
            starts, stops = runs(missing[first:stop])
            if len(starts):
                gaps.append(
                    ((stops - starts).max(), name, values.index[first + starts[(stops - starts).argmax()]])
                )
    lost, longest = _days_lost_percent(needed)
    cost = f"; the models go without {lost:.1f}% of the fit window's days." if lost else "."
    share, name = max(shares, default=(None, ""))
    words = f"{name} has no value on {share or 0:.1f}% of the days between its first and last{cost}"
    findings.add("missing_days_percent", share, words if share else "No gaps.", lost, FILL_REMEDY)
    days, name, began = max(gaps, default=(0 if shares else None, "", None))
    words = (
        f"The longest gap is {counted(days, 'day')} in {name}, from {began:%Y-%m-%d}{cost}"
        if days
        else "No gaps."
    )
    findings.add("longest_gap_days", days, words, longest, FILL_REMEDY)


def _days_lost_percent(has_enough: Mask | None) -> tuple[float, float]:
    """Between the first and last day that have enough: the share that do not, in all and in the longest run."""
    if has_enough is None or not has_enough.any():
        return 0, 0
    lacking = ~np.trim_zeros(has_enough)
    starts, stops = runs(lacking)
    return 100 * lacking.mean(), 100 * (stops - starts).max(initial=0) / len(lacking)
