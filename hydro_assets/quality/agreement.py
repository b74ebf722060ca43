"""Whether a plant's screened records agree with one another over the fit window. Nothing here changes them."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.inflow.curves import Curve
from hydro_assets.analysis.resample import DAY_S, HOUR_S, Floats, Mask, Track
from hydro_assets.quality.assemble import Assembled
from hydro_assets.quality.datum import STEP_COLUMNS
from hydro_assets.quality.findings import (
    Findings,
    FitWindow,
    add_gaps,
    count_values,
    counted,
    first_of,
    rejection_findings,
)
from hydro_assets.quality.power import PowerAndWater
from hydro_assets.quality.quantities import QUANTITIES, RECORDS

# Fewer days than this cannot show a pattern, and a sum over so many forgives timing and noise.
FEWEST_DAYS = 30
# Over three years, storage cannot explain a difference between the mean flows.
FEWEST_DAYS_FOR_MEANS = 3 * 365
# Two flows that agree to four figures are one number.
SAME_NUMBER = 1e-4
# Parts exceed their total when they do so by more than meters err, and by more than a trickle.
METER_ERROR, TRICKLE_SHARE = 0.05, 0.01
_CORE = ("outflow_m3s", "inflow_m3s", "elevation_m", "storage_m3")

Days = dict[str, Floats]
"""The fit window's days of every quantity, as NaN where the plant does not record it."""


def record_findings(
    records: Assembled,
    quarantine: pd.DataFrame,
    capacity_mw: float | None,
    window: FitWindow,
    curve: Curve | None,
) -> Findings:
    """The figures of the `fleet_readings` suite."""
    given = (records.subdaily if len(records.subdaily) else records.daily, records.monthly)
    tables = (records.subdaily, records.daily, records.monthly)
    findings = rejection_findings(quarantine, count_values(*given), window, tables)
    whole = _indexed(records.daily)
    fitted = window.of(whole)
    absent = np.full(len(fitted), np.nan)
    daily = {
        column: fitted[column].to_numpy(float) if column in fitted else absent
        for column in (*QUANTITIES, *STEP_COLUMNS.values())
    }
    add_gaps(findings, {column: whole[column] for column in _CORE if column in whole}, _has_flows(daily))
    _add_steps(findings, daily, quarantine, window)
    _add_release(findings, records, quarantine)
    gain_m3s = _gain_m3s(daily, curve)
    _add_imbalance(findings, daily, gain_m3s)
    _add_day_shift(findings, daily, gain_m3s)
    _add_flows(findings, daily)
    _add_peak_power(findings, records, capacity_mw, window)
    _add_power_and_water(findings, window.of(_indexed(records.hourly)), fitted)
    return findings


def _indexed(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_index(table.columns[0]) if len(table) else table


def _mean(values: Floats) -> float:
    """Of those that are known; NaN if none is."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def _range(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.ptp(known)) if len(known) else 0


def _shifted(values: Floats, days: int) -> Floats:
    """Each value moved a day later, for 1, or a day earlier, for -1."""
    return np.append(np.nan, values)[:-1] if days > 0 else np.append(values, np.nan)[1:]


def _has_flows(daily: Days) -> Mask:
    """The days with a release and some way to an inflow, as far as the plant records either."""
    ways = [["outflow_m3s"], ["inflow_m3s", "storage_m3", "elevation_m"]]
    has = [np.logical_or.reduce([~np.isnan(daily[column]) for column in way]) for way in ways]
    return (has[0] | ~has[0].any()) & (has[1] | ~has[1].any())


def _add_steps(findings: Findings, daily: Days, quarantine: pd.DataFrame, window: FitWindow) -> None:
    if not (is_step := quarantine["check"] == "datum_step").any():
        findings.add("datum_steps", 0, "No datum steps.")
        return
    steps = quarantine[is_step]
    inside = steps[window.holds(steps["time"])]
    shares = [
        100 * np.nanmax(np.abs(daily[step])) / span
        for column, step in STEP_COLUMNS.items()
        if np.isfinite(daily[step]).any() and (span := _range(daily[column])) > 0
    ]
    share = min(max(shares, default=0), 100)
    size = f", of up to {share:.0f}% of the lake's range in the fit window" if share else ""
    words = (
        f"{counted(len(steps), 'suspected datum step')}{size}. {first_of(inside if len(inside) else steps)}"
    )
    findings.add("datum_steps", len(steps), words, share)


def _add_release(findings: Findings, records: Assembled, quarantine: pd.DataFrame) -> None:
    impossible = int(
        ((quarantine["check"] == "impossible") & quarantine["quantity"].str.startswith("outflow_")).sum()
    )
    tables = (records.subdaily, records.daily, records.monthly)
    kept = max(int(table["outflow_m3s"].count()) if "outflow_m3s" in table else 0 for table in tables)
    share = 100 * impossible / (impossible + kept) if impossible + kept else None
    words = f"{share or 0:.1f}% of the outflow values are negative or impossibly large."
    remedy = (
        "If release is written as a negative number, or in another unit, correct the file or its columns."
    )
    findings.add("impossible_outflow_percent", share, words, share, remedy)

    days = records.zero_release_days
    words = (
        f"Outflow is blank on {counted(days, 'day')} when the balance shows no release; it is filled with 0."
    )
    # The balance has vouched for each of these zeros.
    findings.add(
        "zero_release_days", days if kept else None, words if days else "No blank was taken for zero.", 0
    )
    words = "With no outflow or spill in the records, release is taken as turbine flow: too low whenever it spills."
    remedy = "Add the spill or the total outflow."
    findings.add("spill_unknown", 1 if records.spill_unknown else None, words, None, remedy)


def _gain_m3s(daily: Days, curve: Curve | None) -> Floats:
    """What the lake gained each day, from its recorded storage or else its level."""
    storage, steps = daily["storage_m3"], daily["storage_step_m3"]
    if curve and np.isnan(storage).all():
        storage, steps = curve.storage_m3(daily["elevation_m"]), daily["elevation_step_m"]
    return np.where(np.isnan(steps), np.diff(storage, prepend=np.nan), np.nan) / DAY_S


def _add_imbalance(findings: Findings, daily: Days, gain_m3s: Floats) -> None:
    evaporation = np.nan_to_num(daily["evaporation_m3s"])
    net = daily["inflow_m3s"] - daily["outflow_m3s"] - gain_m3s
    flow = (
        _mean((np.abs(daily["inflow_m3s"]) + np.abs(daily["outflow_m3s"]) + evaporation)[~np.isnan(net)]) / 2
    )
    error = np.nan
    if len(net) >= FEWEST_DAYS:
        # A reported inflow may be net of evaporation or gross of it; either closes.
        month = np.ones(FEWEST_DAYS) / FEWEST_DAYS
        error = min(_mean(np.abs(np.convolve(miss, month, "valid"))) for miss in (net, net - evaporation))
    percent = 100 * error / flow if flow > 0 else np.nan
    words = (
        f"Over 30 days, the balance of inflow, outflow and storage misses by {percent:.1f}% of the mean flow."
    )
    remedy = (
        "Check the units, and look for evaporation or an outlet that the records leave out. "
        'To trust the storage over the reported inflow, set inflow_method = "balance".'
    )
    findings.add("imbalance_percent", percent, words, percent, remedy)


def _add_day_shift(findings: Findings, daily: Days, gain_m3s: Floats) -> None:
    """Which series fits the balance best when moved by a day.

    Without a reported inflow, the error is how jagged the computed inflow is: a shift leaves in it every
    change of release.
    """
    terms = {"storage": -gain_m3s, "outflow": -daily["outflow_m3s"], "inflow": daily["inflow_m3s"]}
    if np.isfinite(sum(terms.values())).sum() < FEWEST_DAYS:
        del terms["inflow"]
    total = np.sum(list(terms.values()), axis=0)
    trials = {("", 0): total} | {
        (name, days): total - term + _shifted(term, days) for name, term in terms.items() for days in (-1, 1)
    }
    errors = np.abs(np.diff(list(trials.values())))
    errors, words = errors[:, ~np.isnan(errors).any(axis=0)], "No shift of a day improves the balance."
    if errors.shape[1] < FEWEST_DAYS:
        findings.add("day_shift_percent", None, words)
        return
    means = errors.mean(axis=1)
    name, days = list(trials)[means.argmin()]
    if not days:
        findings.add("day_shift_percent", 0, words)
        return
    gain = 100 * (1 - means.min() / means[0])
    words = f"Moving {name} one day {'later' if days > 0 else 'earlier'} removes {gain:.0f}% of the balance's error"
    if name == "storage" and "inflow" in terms:
        moved, words = 0.0, f"{words}; the reported flows agree with each other."
    else:
        flow = _mean(np.abs(daily["outflow_m3s"]))
        moved = min(100 * _mean(np.abs(np.diff(terms[name]))) / flow, 100) if flow > 0 else 100
        words = f"{words}, and changes a day's flow by {moved:.0f}% of the mean."
    remedy = "If the series are dated differently, set shift_days on the entry."
    findings.add("day_shift_percent", gain, words, moved, remedy)


def _add_flows(findings: Findings, daily: Days) -> None:
    release = daily["outflow_m3s"]
    both = ~np.isnan(daily["inflow_m3s"] + release)
    flowing = both & (release > 0)
    same = np.isclose(daily["inflow_m3s"][flowing], release[flowing], rtol=SAME_NUMBER, atol=0)
    copied = 100 * same.mean() if len(same) >= FEWEST_DAYS else None
    remedy = 'If inflow was never measured, set inflow_method = "balance" to compute it from storage.'
    words = f"Inflow equals outflow on {copied or 0:.1f}% of days."
    findings.add("inflow_copies_outflow_percent", copied, words, copied, remedy)

    inflow, outflow = _mean(daily["inflow_m3s"][both]), _mean(release[both])
    comparable = both.sum() >= FEWEST_DAYS_FOR_MEANS and max(abs(inflow), outflow) > 0
    gap = 100 * abs(inflow - outflow) / max(abs(inflow), outflow) if comparable else None
    words = (
        f"Mean inflow is {inflow:,.4g} m3/s and mean outflow {outflow:,.4g}, which differ by {gap or 0:.0f}%."
    )
    remedy = "If water is diverted, add it to the outflow."
    findings.add("unaccounted_flow_percent", gap, words, gap, remedy)

    parts = np.array([daily["turbine_flow_m3s"], daily["spill_m3s"]])
    excess = np.nansum(parts, axis=0) - release - METER_ERROR * np.abs(release)
    comparable_days = ~np.isnan(parts).all(axis=0) & ~np.isnan(release)
    over = excess[comparable_days] > TRICKLE_SHARE * _mean(np.abs(release))
    overrun = 100 * over.mean() if len(over) >= FEWEST_DAYS else None
    words = f"Turbine flow and spill exceed the total release on {overrun or 0:.1f}% of days."
    remedy = "Check that the outflow column is the total, and that all three are in their stated units."
    findings.add("parts_exceed_outflow_percent", overrun, words, overrun, remedy)


def _add_peak_power(
    findings: Findings, records: Assembled, capacity_mw: float | None, window: FitWindow
) -> None:
    tables = (records.hourly, records.daily, records.monthly) if capacity_mw else ()
    powers = [window.of(_indexed(table))["power_mw"].dropna() for table in tables if "power_mw" in table]
    powers = [power for power in powers if len(power)]
    if not powers or not capacity_mw:
        findings.add("peak_power_percent", None, "")
        return
    peak = max(power.max() for power in powers)
    share = 100 * max(np.mean(power > (1 + METER_ERROR) * capacity_mw) for power in powers)
    words = f"Power reaches {peak:,.4g} MW against a capacity of {capacity_mw:,.4g}"
    words += f", and is above that for {share:.1f}% of the time." if share else "."
    remedy = "Check capacity_mw, and the unit of the power or energy."
    findings.add("peak_power_percent", 100 * peak / capacity_mw, words, share, remedy)


def _add_power_and_water(findings: Findings, hours: pd.DataFrame, days: pd.DataFrame) -> None:
    """What the power test could not settle by rejecting values."""
    pair = PowerAndWater.of(_tracks(hours, HOUR_S, 0)) or PowerAndWater.of(_tracks(days, DAY_S, DAY_S))
    if pair is None:
        findings.add("power_mismatch_percent", None, "")
        findings.add("power_shift_percent", None, "")
        return
    starts, both = pair.edges[:-1].astype("datetime64[s]"), np.isfinite(pair.power_mw + pair.implied_mw)
    wrong, late = pair.disagreement()[both], pair.days_late()[both]
    first = starts[both][wrong.argmax()].item()
    words = f"Power and the flow through the plant contradict each other for {100 * wrong.mean():.1f}% of the time"
    words += f", first on {first:%Y-%m-%d}." if wrong.any() else "."
    remedy = "Check their units, and that both are of the same turbines."
    findings.add("power_mismatch_percent", 100 * wrong.mean(), words, 100 * wrong.mean(), remedy)

    shifted, words = starts[both][late != 0], "Power keeps step with the flow."
    if len(shifted):
        words = (
            f"Power is dated a day {'later' if late.sum() > 0 else 'earlier'} than its flow for "
            f"{100 * np.mean(late != 0):.0f}% of the time, between about {shifted[0].item():%Y-%m-%d} "
            f"and {shifted[-1].item():%Y-%m-%d}."
        )
    remedy = "Give the power of that stretch an entry of its own, and set shift_days on it."
    findings.add("power_shift_percent", 100 * np.mean(late != 0), words, 100 * np.mean(late != 0), remedy)


def _tracks(rows: pd.DataFrame, step_s: int, stamp_to_end_s: int) -> dict[str, Track]:
    """The columns of an unbroken table of hours or days."""
    if rows.empty:
        return {}
    ends = rows.index.to_numpy("datetime64[s]").view(np.int64) + stamp_to_end_s
    edges, unflagged = np.append(ends[0] - step_s, ends), np.zeros(len(ends), bool)
    return {
        column: Track(RECORDS[column].kind, edges, rows[column].to_numpy(float), unflagged)
        for column in rows
        if column in RECORDS and rows[column].notna().any()
    }
