"""Transfer functions on your own arrays."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from numpy.typing import ArrayLike

from hydro_assets.analysis.arima.model import parse_orders
from hydro_assets.analysis.arima.series import whole_numbers
from hydro_assets.analysis.arima.terms import CONSTANT, Kind, Term, noise_terms
from hydro_assets.analysis.transfer.calendar import (
    DAYS_A_WEEK,
    WEEKDAY_TERMS,
    harmonic_terms,
    require_supported,
)
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.identify import Pins, identify
from hydro_assets.analysis.transfer.joint import fit_structure, transfer_terms
from hydro_assets.analysis.transfer.record import TransferRecord

_SUBSETS = {"omega": Kind.OMEGA, "delta": Kind.DELTA, "phi": Kind.PHI, "theta": Kind.THETA}


def fit_transfer(
    x: ArrayLike,
    y: ArrayLike,
    order: tuple[int, int, int] = (1, 0, 0),
    noise: tuple[int, int, int] = (1, 0, 0),
    seasonal_order: tuple[int, int, int, int] | None = None,
    *,
    lags: Mapping[str, Sequence[int]] | None = None,
    constant: bool | None = None,
    weekdays: bool = False,
    harmonics: int = 0,
) -> TransferFit:
    """Fit a transfer function and its ARIMA noise jointly, by exact maximum likelihood (Box and Jenkins 1976).

        y = constant + omega(B) / delta(B) B^b x + calendar + theta(B) Theta(B^period) / (phi(B) Phi(B^period) D) a

    B steps back once, D is the differencing and a is white noise. Standard errors allow for changing variance.

    Parameters
    ----------
    x, y
        The input and the output. NaN marks a gap. Dated Series are matched by date, and others by position.
    order
        (r, s, b): the degrees of delta and omega, and the delay.
    noise, seasonal_order
        (p, d, q) of the noise, and (P, D, Q, period) of its seasonal part.
    lags
        Keeps only some powers of B, as in `{"omega": [0, 2]}`.
    constant
        By default one is fitted only if the noise is not differenced.
    weekdays, harmonics
        For daily series: whether each weekday has a level of its own, and how many yearly sine and cosine pairs
        are fitted. Series without dates are taken to start on a Monday, 1 January.

    Raises `CannotAnalyse` if a series is constant or too short, or if y is a copy of x.
    """
    r, s, b = whole_numbers(order, 3, "(r, s, b)")
    (harmonics,) = whole_numbers([harmonics], 1, "harmonics")
    orders, differencing = parse_orders(noise, seasonal_order)
    terms = subset([*transfer_terms((r, s, b)), *noise_terms(orders)], lags or {})
    if not differencing.degree if constant is None else constant:
        terms.append(CONSTANT)
    record = TransferRecord.of(x, y, differencing.period if differencing.period > 1 else 0)
    calendar = [*(WEEKDAY_TERMS if weekdays else ()), *harmonic_terms(harmonics)]
    if calendar and not _daily(x, y):
        raise ValueError("weekdays and harmonics are for daily series. Resample x and y to days first.")
    if weekdays and differencing.seasonal_d and differencing.period % DAYS_A_WEEK == 0:
        raise ValueError("a weekly difference removes the weekday levels. Set D to 0, or leave out weekdays.")
    record.check()
    if calendar:
        require_supported(calendar, record.days[record.complete])
    return TransferFit(fit_structure(record, [*terms, *calendar], differencing), record)


def select_transfer(
    x: ArrayLike, y: ArrayLike, period: int | None = None, *, calendar: bool = True
) -> TransferFit:
    """Choose the orders of the model that `fit_transfer` describes, and fit it.

    The input is prewhitened as in Shibu and others (2024), the orders are those with the lowest BIC, and the
    model is revised where a robust test objects. The evidence is kept in the result's `identification`.

    Parameters
    ----------
    x, y
        The input and the output, as for `fit_transfer`.
    period
        The length of a cycle that the series may follow, such as 7 for a week of days.
    calendar
        With a period of 7, whether weekday levels and yearly harmonics are offered. If they are not, and for any
        other period, a lasting cycle is differenced away, as in that study.
    """
    (period,) = whole_numbers([period or 0], 1, "period")
    record = TransferRecord.of(x, y, period if period > 1 else 0)
    return identify(record, Pins(calendar=calendar and _daily(x, y)))


def _daily(*series: ArrayLike) -> bool:
    """Whether the steps are days, as they are taken to be where there are no dates."""
    indexes = (getattr(each, "index", None) for each in series)
    dated = [
        index.tz_localize(None).sort_values() for index in indexes if isinstance(index, pd.DatetimeIndex)
    ]
    return all(len(index) < 2 or (index[1:] - index[:-1]).min() == pd.Timedelta(days=1) for index in dated)


def subset(terms: Iterable[Term], lags: Mapping[str, Sequence[int]]) -> list[Term]:
    """The terms that `lags` keeps. A numerator's lags count from its delay."""
    terms = list(terms)
    for name, kept in lags.items():
        if name not in _SUBSETS:
            raise ValueError(f"'{name}' has no lags to choose. Use {', '.join(_SUBSETS)}.")
        kind = _SUBSETS[name]
        present = [term.lag for term in terms if term.kind == kind]
        delay = min(present) if kind == Kind.OMEGA else 0
        wanted = {lag + delay for lag in kept}
        if not wanted <= set(present) or (kind == Kind.OMEGA and delay not in wanted):
            allowed = [lag - delay for lag in present]
            raise ValueError(
                f"{name} lags {list(kept)} do not fit its order. Choose from {allowed}, keeping any 0."
            )
        terms = [term for term in terms if term.kind != kind or term.lag in wanted]
    return terms
