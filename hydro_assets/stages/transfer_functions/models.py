"""Which series, and which of the analyst's pins, go into each transfer-function model."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from hydro_assets.analysis.arima.grid import Orders
from hydro_assets.analysis.arima.model import parse_orders
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import noise_terms
from hydro_assets.analysis.settled import settled_day
from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK
from hydro_assets.analysis.transfer.identify import Pins, choose
from hydro_assets.analysis.transfer.joint import transfer_terms
from hydro_assets.analysis.transfer.model import subset
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.selection import Selection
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
from hydro_assets.stages.transfer_functions.span import Span

_HOURLY_GRID = (2, 2, 1, 1)
_HOURS_SEARCHED = 2 * 365 * HOURS_A_DAY
"""Two years of hours settle the orders, which are then fitted on all the hours."""
_LEAST_COVER = 0.5
"""A further input must be known on this share of the days, since the days without it are lost to the model."""


def daily_span(context: Context) -> Span:
    flows = flows_by_day(context), flows_by_day(context, settled=True)
    return Span.of(context, *flows, "daily inflow and release")


def hourly_model(context: Context) -> NamedFit:
    needs = "hourly inflow and release, which come from sub-daily records"
    span = Span.of(context, flows_by_hour(context), flows_by_hour(context, settled=True), needs, step="h")

    def search(record: TransferRecord) -> Selection:
        return choose(record.latest(_HOURS_SEARCHED), grid=_HOURLY_GRID).selection(record)

    return replace(_fitted(context, "hourly", span, search), step="hour")


def power_model(context: Context) -> NamedFit:
    series = release_and_power(context)
    complete = series.dropna()
    days = context.window(complete).index
    settled = series.loc[: settled_day(days[0], complete.index[-1])] if len(days) else series
    span = Span.of(context, series, settled, "daily release, and daily or sub-daily power or energy", "power")
    if pumping_records(context):
        raise CannotAnalyse(f"{PUMPS.capitalize()}.")
    return _fitted(context, "power", span, _unpinned_search(context.settings))


def multi_input_model(context: Context) -> NamedFit:
    span = daily_span(context)
    offered = further_inputs(context).reindex(span.whole.index)
    known = offered.loc[span.settled.dropna().index]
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
    model = _fitted(context, "multi_input", span.joined(offered[usable]), _unpinned_search(context.settings))
    idle = [name for name in usable if name not in model.fit.record.inputs]
    thin = [
        name
        for name in offered
        if name not in usable and (name not in WEATHER.values() or known[name].count())
    ]
    notes = (*_left_out("for adding too little", idle), *_left_out("for want of data", thin))
    return replace(model, notes=notes)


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


def _fitted(
    context: Context, name: str, span: Span, search: Callable[[TransferRecord], Selection]
) -> NamedFit:
    selection, settled = span.choose(context, name, Selection, search)
    fit = selection.fit(span.record(span.whole), span.record(settled))
    return NamedFit(name, fit, span.whole.index.tz_localize(None), settled.index[-1].tz_localize(None))


def _unpinned_search(settings: Settings) -> Callable[[TransferRecord], Selection]:
    """For the further daily models, which take no pinned order."""
    pins = Pins(calendar=settings.transfer_form != "study")
    return lambda record: choose(record, pins).selection(record)


def _weekly_orders(order: tuple[int, ...]) -> tuple[Orders, Differencing]:
    return parse_orders(order[:3], (*(order[3:] or (0, 0, 0)), DAYS_A_WEEK))


def _left_out(why: str, names: Iterable[str]) -> list[str]:
    return [f"Left out {why}: {', '.join(names)}."] if names else []
