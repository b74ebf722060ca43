"""Each month as up to 31 steps of steady flow, so that a limit can bite on a flood day and not on the mean."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_assets.analysis.production.least_squares import Array
from hydro_assets.analysis.production.months import calendar_months, completed, hours_in

SLOTS = 31
"""One a day. A month's hours are ranked by release and averaged into as many, which keeps its peaks."""
LEAST_HOURS_SHARE = 0.98
"""Of a month's hours, for their spread of flows to stand for the month's."""
LONGEST_LEVEL_GAP_DAYS = 31
TAILWATER_EXPONENT = 0.6
"""Depth against flow in a wide channel, by Manning's formula."""
SILENT_POWER, CLEAR_FLOW = 0.02, 0.25
"""The power meter has dropped out when it shows under the first share of what the turbine flow usually makes,
while that flow is over the second share of its mean. Units that spin without load pass less."""
QUANTITIES = (
    "outflow_m3s",
    "turbine_flow_m3s",
    "spill_m3s",
    "elevation_m",
    "head_m",
    "power_mw",
    "silent_m3s",
)


@dataclass(frozen=True)
class Steps:
    """Arrays of one row per month and one column per step. NaN marks a quantity that was not recorded."""

    share: Array
    """Of the month's time. It is 0 in spare columns, which repeat the first."""
    outflow_m3s: Array
    turbine_flow_m3s: Array
    spill_m3s: Array
    elevation_m: Array
    head_m: Array
    power_mw: Array
    silent_m3s: Array
    """The part of the turbine flow that passed while the power meter had dropped out."""
    month: NDArray[np.int_]
    """The calendar month of each row, from 1, in a single column."""
    hourly: NDArray[np.bool_]
    """Whether the step is made of hours, which hide no peaks."""

    def __getitem__(self, rows: NDArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def month_index(self) -> NDArray[np.int_]:
        return self.month - 1

    @cached_property
    def depth(self) -> Array:
        """Proportional to the depth of the river below the dam."""
        return self.outflow_m3s**TAILWATER_EXPONENT

    @cached_property
    def has_head(self) -> bool:
        return bool(np.isfinite(self.head_m).any())

    @cached_property
    def has_turbine_flow(self) -> bool:
        return bool(np.isfinite(self.turbine_flow_m3s).any())

    def mean(self, values: NDArray) -> Array:
        """Each row's mean over time."""
        return np.einsum("...j,...j->...", values, self.share)

    def one_a_row(self) -> Self:
        """Every step as a row of its own."""
        used = self.share > 0
        columns = (np.broadcast_to(getattr(self, field.name), used.shape) for field in fields(self))
        alone = type(self)(*(values[used][:, None] for values in columns))
        return replace(alone, share=np.ones_like(alone.share))


def month_steps(
    months: pd.DataFrame, daily: pd.DataFrame | None = None, hourly: pd.DataFrame | None = None
) -> Steps:
    """The steps of each row of `months`, from the finest records that cover it.

    `hourly` is indexed by the local start of each hour. Where only the head is recorded, it stands for the
    level too.
    """
    index = pd.DatetimeIndex(months.index)
    level_m = months[["start_elevation_m", "elevation_m"]].mean(axis=1)
    whole = _quantities(months, level_m, hours_in(months))
    values = np.repeat(whole.to_numpy()[:, None, :], SLOTS, axis=1)
    share = np.zeros((len(index), SLOTS))
    share[:, 0] = 1
    by_hour = np.zeros(share.shape, bool)
    for records, step_hours, least_share in ((daily, 24, 1), (hourly, 1, LEAST_HOURS_SHARE)):
        if records is None or records.empty:
            continue
        finer = _daily(records) if step_hours == 24 else _hourly(records)
        counts, means = _ranked(finer, index)
        covered = counts.sum(axis=1) * step_hours >= least_share * hours_in(months)
        share[covered] = counts[covered] / counts[covered].sum(axis=1, keepdims=True)
        by_hour[covered] = step_hours == 1
        values[covered] = _with_coarser(means[covered], whole.to_numpy()[covered], share[covered])
    outflow, turbine, spill, level, head, power, silent = np.moveaxis(values, -1, 0).copy()
    return Steps(
        share=share,
        # A plant that is modelled at all pumps next to nothing.
        outflow_m3s=np.maximum(outflow, 0),
        turbine_flow_m3s=np.maximum(turbine, 0),
        spill_m3s=spill,
        elevation_m=head if np.isnan(level).all() else level,
        head_m=head,
        power_mw=np.where(silent > 0, np.nan, power),
        silent_m3s=silent,
        month=calendar_months(months)[:, None],
        hourly=by_hour,
    )


def _quantities(readings: pd.DataFrame, level_m: pd.Series, hours: float | Array) -> pd.DataFrame:
    power_mw = readings["energy_mwh"] / hours
    return readings.assign(
        elevation_m=level_m,
        head_m=readings["head_m"].fillna(level_m - readings["tailwater_m"]),
        power_mw=power_mw,
        silent_m3s=_silent_m3s(power_mw.to_numpy(), readings["turbine_flow_m3s"].to_numpy()),
    )[list(QUANTITIES)]


def _silent_m3s(power_mw: Array, turbine_m3s: Array) -> Array:
    """The turbine flow where the power meter has dropped out, and zero elsewhere."""
    running = (power_mw > 0) & (turbine_m3s > 0)
    if not running.any():
        return np.zeros(len(power_mw))
    usual_mw = turbine_m3s * np.median(power_mw[running] / turbine_m3s[running])
    silent = (power_mw < SILENT_POWER * usual_mw) & (turbine_m3s > CLEAR_FLOW * turbine_m3s[running].mean())
    return np.where(silent, turbine_m3s, 0)


def _daily(daily: pd.DataFrame) -> pd.DataFrame:
    days = completed(daily, 24).asfreq("D")
    end_m = days["elevation_m"].interpolate(limit=LONGEST_LEVEL_GAP_DAYS, limit_area="inside")
    return _quantities(days, (end_m + end_m.shift().fillna(end_m)) / 2, 24)


def _hourly(hourly: pd.DataFrame) -> pd.DataFrame:
    hours = completed(hourly.reset_index(drop=True), 1)
    return _quantities(hours, hours["elevation_m"], 1).set_axis(hourly.index)


def _ranked(records: pd.DataFrame, months: pd.DatetimeIndex) -> tuple[Array, Array]:
    """How many records fall in each month and slot, and their means there."""
    row = months.get_indexer(pd.DatetimeIndex(records.index.to_numpy().astype("datetime64[M]")))
    values = records.to_numpy()
    keep = (row >= 0) & np.isfinite(values[:, 0])
    row, values = row[keep], values[keep]
    order = np.lexsort((values[:, 0], row))
    row, values = row[order], values[order]
    in_month = np.bincount(row, minlength=len(months))
    rank = np.arange(len(row)) - (np.cumsum(in_month) - in_month)[row]
    cell = row * SLOTS + rank * SLOTS // in_month[row]
    cells = len(months) * SLOTS
    counts = np.bincount(cell, minlength=cells)
    # A slot with a gap in any quantity has no value for it, so that its means are all of the same hours.
    sums = np.column_stack([np.bincount(cell, column, cells) for column in values.T])
    means = sums / np.maximum(counts, 1)[:, None]
    return counts.reshape(-1, SLOTS).astype(float), means.reshape(-1, SLOTS, len(QUANTITIES))


def _with_coarser(means: Array, whole: Array, share: Array) -> Array:
    """Fill spare slots from the first, and what the finer records lack from the month's own values."""
    means = np.where(share[..., None] > 0, means, means[:, :1])
    outflow, turbine, spill, level, head, power, silent = np.moveaxis(means, -1, 0)
    month_outflow, month_turbine, month_spill, month_level, month_head, _, month_silent = whole.T[..., None]
    np.copyto(level, month_level, where=np.isnan(level))
    np.copyto(head, month_head, where=np.isnan(head))
    for flow, month_flow in ((turbine, month_turbine), (spill, month_spill)):
        part = np.divide(month_flow, month_outflow, out=month_flow * 0, where=month_outflow > 0)
        np.copyto(flow, outflow * part, where=np.isnan(flow).all(axis=1, keepdims=True))
    np.copyto(silent, turbine, where=(month_silent > 0) & np.isnan(power))
    return means
