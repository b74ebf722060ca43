"""The daily model and its held-back skill, from one search."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hydro_assets.analysis.transfer.identify import Pins, choose
from hydro_assets.analysis.transfer.prewhitening import SMALL_GRID
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.selection import Selection, Specification
from hydro_assets.analysis.transfer.skill import HeldBack, hold_back
from hydro_assets.analysis.transfer.statistics import decompose
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import MAIN_MODEL
from hydro_assets.stages.context import Context
from hydro_assets.stages.transfer_functions import models
from hydro_assets.stages.transfer_functions.rows import NamedFit

_HELD_BACK_SHARE = 0.2
_DAYS_A_YEAR = 365.25
_LEAST_SEARCHED_SHARE = 2 / 3
"""If less of the record than this comes before the held-back years, the main model gets a search of its own."""


@dataclass(frozen=True)
class DailyModel:
    model: NamedFit
    held: HeldBack | None
    why_untested: str | None
    """Why there is no held-back skill, if there is none."""


@dataclass(frozen=True)
class _Chosen:
    selection: Selection
    for_skill: Specification | None
    """The terms that the record before the held-back years gives."""
    why_untested: str | None


def daily_model(context: Context) -> DailyModel:
    """The terms come from the settled record, and their estimates and their skill from the whole of it."""
    span, pins = models.daily_span(context), models.pins_of(context.settings)
    years = context.settings.holdout_years
    chosen, settled = span.choose(context, MAIN_MODEL, _Chosen, partial(_choose, pins=pins, years=years))
    record, held, why = span.record(span.whole), None, chosen.why_untested
    if chosen.for_skill:
        try:
            held = hold_back(record, len(span.whole) - _days_held_back(len(settled), years), chosen.for_skill)
        except CannotAnalyse as reason:
            why = str(reason)
    fit = chosen.selection.fit(record, span.record(settled))
    pinned = replace(pins, calendar=True) != Pins()
    return DailyModel(
        NamedFit(MAIN_MODEL, fit, span.whole.index, settled.index[-1], pinned=pinned), held, why
    )


def _choose(record: TransferRecord, pins: Pins, years: int | None) -> _Chosen:
    """The orders are searched for without the held-back years, so one search serves both the test and the model."""
    choice = for_skill = why = None
    try:
        split = record.output.size - _days_held_back(record.output.size, years)
        if record.complete[:split].sum() >= _LEAST_SEARCHED_SHARE * record.complete.sum():
            choice = choose(record, pins, end=split)
        earlier = choice or choose(record, pins, SMALL_GRID, split)
        for_skill = earlier.revised(record.between(0, split), mend=False)
    except CannotAnalyse as reason:
        why = str(reason)
    return _Chosen((choice or choose(record, pins)).selection(record), for_skill, why)


def series_tables(daily: DailyModel) -> dict[str, pd.DataFrame]:
    """The tables that only the daily model has."""
    record, times = daily.model.fit.record, daily.model.times
    flows = {"inflow": record.inputs["inflow"], "outflow": record.output}
    parts = pd.concat([decompose(values, record.period) for values in flows.values()], ignore_index=True)
    columns = {f"{name}_m3s": part.to_numpy() for name, part in parts.items()}
    columns |= {
        "series": np.repeat(np.array(list(flows), object), len(times)),
        "date": np.tile(times, len(flows)),
    }
    tables = {"transfer_decomposition": _where_known(columns, "observed_m3s")}
    errors = daily.model.fit.estimate.innovations.errors
    days = {"date": times.to_numpy(), "outflow_m3s": record.output, "residual_m3s": errors}
    if held := daily.held:
        days["one_step_m3s"], days["simulated_m3s"] = (
            held.predictions[["one_step", "simulation"]].to_numpy().T
        )
        span = {"model": MAIN_MODEL, "first_date": times[held.split], "last_date": times[-1]}
        tables["transfer_skill"] = (
            held.skill.rename(columns={"rmse": "rmse_m3s"}).reset_index().assign(**span)
        )
    return tables | {"transfer_residuals": _where_known(days, "outflow_m3s")}


def _where_known(columns: dict[str, np.ndarray], name: str) -> pd.DataFrame:
    known = ~np.isnan(columns[name])
    return pd.DataFrame({column: values[known] for column, values in columns.items()})


def _days_held_back(days: int, years: int | None) -> int:
    """By default a fifth of the span: in whole years where that is half a year or more, so no season is favoured."""
    years = years or round(_HELD_BACK_SHARE * days / _DAYS_A_YEAR)
    held_back = round(years * _DAYS_A_YEAR if years else _HELD_BACK_SHARE * days)
    if held_back >= days:
        raise CannotAnalyse(f"holdout_years = {years} leaves nothing to fit on. Lower it.")
    return held_back
