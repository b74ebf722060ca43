"""Which series, and which of the analyst's pins, go into each transfer-function model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_assets.analysis.arima.grid import Orders
from hydro_assets.analysis.arima.model import parse_orders
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import noise_terms
from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK, days_since_epoch
from hydro_assets.analysis.transfer.identify import Pins, identify
from hydro_assets.analysis.transfer.joint import transfer_terms
from hydro_assets.analysis.transfer.model import subset
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.errors import CannotAnalyse
from hydro_assets.fleet.settings import Settings
from hydro_assets.stages.common.model_series import (
    HOURS_A_DAY,
    WEATHER,
    flows_by_day,
    flows_by_hour,
    further_inputs,
    release_and_power,
)
from hydro_assets.stages.common.signed_records import PUMPS, pumping_records
from hydro_assets.stages.context import Context
from hydro_assets.stages.transfer_functions.rows import NamedFit

_HOURLY_GRID = (2, 2, 1, 1)
_HOURS_SEARCHED = 2 * 365 * HOURS_A_DAY
"""Two years of hours settle the orders, which are then fitted on all the hours."""
_LEAST_COVER = 0.5
"""A further input must be known on this share of the days, since the days without it are lost to the model."""


def daily_flows(context: Context) -> pd.DataFrame:
    """`inflow` and `outflow` on every day from the first to the last in the fit window that has both."""
    return _shared_span(context, flows_by_day(context), "D", "daily inflow and release")


def hourly_model(context: Context) -> NamedFit:
    needs = "hourly inflow and release, which come from sub-daily records"
    flows = _shared_span(context, flows_by_hour(context), "h", needs)
    fit = identify(_record(flows, "outflow", HOURS_A_DAY), grid=_HOURLY_GRID, latest=_HOURS_SEARCHED)
    return NamedFit("hourly", fit, flows.index.tz_localize(None), step="hour")


def power_model(context: Context) -> NamedFit:
    needs = "daily release, and daily or sub-daily power or energy"
    series = _shared_span(context, release_and_power(context), "D", needs)
    if pumping_records(context):
        raise CannotAnalyse(f"{PUMPS.capitalize()}.")
    return NamedFit("power", identify(daily_record(series, "power"), _form(context.settings)), series.index)


def multi_input_model(context: Context) -> NamedFit:
    flows = daily_flows(context)
    offered = further_inputs(context).reindex(flows.index)
    known = offered[flows.notna().all(axis=1)]
    usable = [
        name
        for name in known
        if known[name].count() >= _LEAST_COVER * len(known) and known[name].nunique() > 1
    ]
    if not usable:
        raise CannotAnalyse(
            "Needs daily precipitation or temperature, or the release of a plant listed under upstream, "
            "on at least half of the fitted days."
        )
    fit = identify(daily_record(flows.join(offered[usable])), _form(context.settings))
    idle = [name for name in usable if name not in fit.record.inputs]
    thin = [
        name
        for name in offered
        if name not in usable and (name not in WEATHER.values() or known[name].count())
    ]
    notes = (*_left_out("for adding too little", idle), *_left_out("for want of data", thin))
    return NamedFit("multi_input", fit, flows.index, notes=notes)


def pins_of(settings: Settings) -> Pins:
    given = {name: getattr(settings, f"{name}_lags") for name in ("omega", "delta", "phi", "theta")}
    lags = {name: kept for name, kept in given.items() if kept is not None}
    transfer = noise = differencing = None
    if settings.transfer_order:
        r, s, b = settings.transfer_order
        kept = {name: lags[name] for name in lags.keys() & {"omega", "delta"}}
        transfer = tuple(subset(transfer_terms((r, s, b)), kept))
    if settings.noise_order:
        orders, differencing = _weekly_orders(settings.noise_order)
        noise = tuple(
            subset(noise_terms(orders), {name: lags[name] for name in lags.keys() & {"phi", "theta"}})
        )
    prewhitening = _weekly_orders(settings.prewhitening_order) if settings.prewhitening_order else None
    calendar = settings.transfer_form == "calendar" if settings.transfer_form else noise is None
    return Pins(transfer, noise, differencing, prewhitening, calendar)


def daily_record(series: pd.DataFrame, output: str = "outflow") -> TransferRecord:
    return replace(_record(series, output, DAYS_A_WEEK), first_day=days_since_epoch(series.index[0]))


def _form(settings: Settings) -> Pins:
    """For the further models, which take no pinned order."""
    return Pins(calendar=settings.transfer_form != "study")


def _weekly_orders(order: tuple[int, ...]) -> tuple[Orders, Differencing]:
    return parse_orders(order[:3], (*(order[3:] or (0, 0, 0)), DAYS_A_WEEK))


def _shared_span(context: Context, series: pd.DataFrame, step: str, needs: str) -> pd.DataFrame:
    series = series.sort_index().replace([np.inf, -np.inf], np.nan)
    if series.dropna().empty:
        raise CannotAnalyse(f"Needs {needs}.")
    shared = context.window(series).dropna().index
    if shared.empty:
        raise CannotAnalyse(f"Between fit_start and fit_end there is no {needs}. Widen that window.")
    return series.reindex(pd.date_range(shared[0], shared[-1], freq=step, name="date"))


def _record(series: pd.DataFrame, output: str, period: int) -> TransferRecord:
    arrays = {str(name): series[name].to_numpy(dtype=float) for name in series}
    return TransferRecord(arrays.pop(output), arrays, output, period)


def _left_out(why: str, names: Iterable[str]) -> list[str]:
    return [f"Left out {why}: {', '.join(names)}."] if names else []
