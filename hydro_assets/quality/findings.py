"""The figures that the suites judge, each with the words that explain it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydro_assets.analysis.resample import runs
from hydro_assets.quality import balance
from hydro_assets.quality.assemble import Assembled
from hydro_assets.quality.quantities import QUANTITIES

# Each count in a suite, with the screens whose rejections it counts and what they are called.
_COUNTS = {
    "missing_codes": (("missing_code",), "missing-value code"),
    "impossible_values": (("impossible", "out_of_line"), "impossible value"),
    "spikes": (("spike",), "spike"),
    "stuck_values": (("stuck",), "stuck value"),
    "datum_steps": (("datum_step",), "datum step"),
    "conflicting_repeats": (("conflicting_repeat",), "conflicting repeat"),
}
_OWN_CHECKS = ["repeat", *(check for checks, _ in _COUNTS.values() for check in checks)]
_CORE = ("outflow_m3s", "inflow_m3s", "elevation_m", "storage_m3")


@dataclass
class Findings:
    """Figures by the name of their check. One that the records cannot give is NaN, and is not judged."""

    figures: dict[str, float] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, figure: float | None, words: str = "") -> None:
        self.figures[name] = np.nan if figure is None else float(figure)
        self.words[name] = words

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame([self.figures])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def count_values(*tables: pd.DataFrame) -> int:
    return sum(int(table[column].count()) for table in tables for column in table if column in QUANTITIES)


def rejection_findings(quarantine: pd.DataFrame, usable: int) -> Findings:
    """What every stage that reads data reports: how much is left, and what each screen rejected."""
    findings = Findings()
    nothing = "No usable value was read. See quarantine and source_files, and check the entry's columns."
    findings.add("usable_values", usable, f"{counted(usable, 'usable value')}." if usable else nothing)
    groups = {name: (quarantine["check"].isin(checks), noun) for name, (checks, noun) in _COUNTS.items()}
    groups["unreadable_values"] = (~quarantine["check"].isin(_OWN_CHECKS), "unreadable or flagged value")
    for name, (chosen, noun) in groups.items():
        rows = quarantine[chosen]
        findings.add(name, len(rows), _rejections(rows, noun) if len(rows) else f"No {noun}s.")
    return findings


def _rejections(rows: pd.DataFrame, noun: str) -> str:
    first = rows.iloc[0]
    place = first["file"] + ("" if pd.isna(first["row"]) else f", row {first['row']}")
    when = "" if pd.isna(first["time"]) else f" on {first['time']:%Y-%m-%d}"
    return (
        f"{counted(len(rows), noun)} in {', '.join(rows['quantity'].unique())}, listed in quarantine. "
        f"First: {first['original_value']}{when} ({place})."
    )


def add_gaps(findings: Findings, series: Mapping[str, pd.Series]) -> None:
    """How much of the gappiest daily series is missing between its ends, and the longest gap of any."""
    shares, gaps = [], []
    for name, values in series.items():
        span = values.loc[values.first_valid_index() : values.last_valid_index()]
        if span.count():
            shares.append((100 * span.isna().mean(), name))
            gaps += [
                (stop - start, name, span.index[start]) for start, stop in _longest(span.isna().to_numpy())
            ]
    share, name = max(shares, default=(None, ""))
    words = (
        f"{name} has no value on {share:.1f}% of the days between its first and last."
        if share
        else "No gaps."
    )
    findings.add("missing_days_percent", share, words)
    days, name, first = max(gaps, default=(0 if shares else None, "", None))
    words = (
        f"The longest gap is {counted(days, 'day')} in {name}, from {first:%Y-%m-%d}." if days else "No gaps."
    )
    findings.add("longest_gap_days", days, words)


def _longest(mask: np.ndarray) -> list[tuple[int, int]]:
    starts, stops = runs(mask)
    return [(int(starts[i]), int(stops[i])) for i in np.argsort(starts - stops, kind="stable")[:1]]


def record_findings(records: Assembled, quarantine: pd.DataFrame, capacity_mw: float | None) -> Findings:
    """The figures of the `fleet_readings` suite."""
    given = (records.subdaily if len(records.subdaily) else records.daily, records.monthly)
    findings = rejection_findings(quarantine, count_values(*given))
    daily = records.daily.set_index("date") if len(records.daily) else records.daily
    daily = daily.reindex(columns=list(QUANTITIES))
    add_gaps(findings, {column: daily[column] for column in _CORE})
    _add_release(findings, records, quarantine)
    _add_balance(findings, daily)
    _add_agreement(findings, daily)
    _add_power(findings, records, capacity_mw)
    return findings


def _add_release(findings: Findings, records: Assembled, quarantine: pd.DataFrame) -> None:
    impossible = int(
        ((quarantine["check"] == "impossible") & quarantine["quantity"].str.startswith("outflow_")).sum()
    )
    tables = (records.subdaily, records.daily, records.monthly)
    kept = max(int(table["outflow_m3s"].count()) if "outflow_m3s" in table else 0 for table in tables)
    share = 100 * impossible / (impossible + kept) if impossible + kept else None
    remedy = (
        " If release is written as a negative number, or in another unit, correct the file or its columns."
    )
    words = f"{share or 0:.1f}% of the outflow values are negative or impossibly large."
    findings.add("impossible_outflow_percent", share, words + (remedy if impossible else ""))

    days = records.zero_release_days
    words = (
        f"Outflow is blank on {counted(days, 'day')} when the balance shows no release; it is filled with 0."
    )
    findings.add(
        "zero_release_days", days if kept else None, words if days else "No blank was taken for zero."
    )
    words = "With no outflow or spill in the records, release is taken as turbine flow: too low whenever it spills."
    findings.add("spill_unknown", 1 if records.spill_unknown else None, words)


def _add_balance(findings: Findings, daily: pd.DataFrame) -> None:
    error = balance.imbalance_percent(daily)
    words = f"Over 30 days, the balance of inflow, outflow and storage misses by {error or 0:.1f}% of the mean flow."
    findings.add("imbalance_percent", error, words)
    name, days, gain = balance.day_shift(daily) or ("", 0, None)
    way = "later" if days > 0 else "earlier"
    words = (
        f"Moving {name} one day {way} removes {gain or 0:.0f}% of the balance's error. "
        "If the series are dated differently, set shift_days on the entry."
    )
    findings.add("day_shift_percent", gain, words if days else "No shift of a day improves the balance.")


def _add_agreement(findings: Findings, daily: pd.DataFrame) -> None:
    copied = balance.copied_percent(daily)
    findings.add(
        "inflow_copies_outflow_percent", copied, f"Inflow equals outflow on {copied or 0:.1f}% of days."
    )
    inflow, outflow = balance.mean_flows(daily) or (np.nan, np.nan)
    words = (
        f"Mean inflow is {inflow:,.4g} m3/s and mean outflow {outflow:,.4g}; a wide gap suggests a diversion."
    )
    findings.add("unaccounted_flow_percent", 100 * abs(inflow - outflow) / max(abs(inflow), outflow), words)
    overrun = balance.overrun_percent(daily)
    words = f"Turbine flow and spill exceed the total release on {overrun or 0:.1f}% of days."
    findings.add("parts_exceed_outflow_percent", overrun, words)


def _add_power(findings: Findings, records: Assembled, capacity_mw: float | None) -> None:
    tables = (records.hourly, records.daily, records.monthly)
    peak = max((table["power_mw"].max() for table in tables if "power_mw" in table), default=None)
    if peak is None or not capacity_mw:
        findings.add("peak_power_percent", None)
    else:
        words = f"Power reaches {peak:,.4g} MW, against a capacity of {capacity_mw:,.4g}."
        findings.add("peak_power_percent", 100 * peak / capacity_mw, words)
