"""Transfer functions on your own arrays."""

from collections.abc import Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from hydro_assets.analysis.arima.model import parse_orders
from hydro_assets.analysis.arima.series import whole_numbers
from hydro_assets.analysis.arima.terms import CONSTANT, Kind, Term, noise_terms
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.identify import identify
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
) -> TransferFit:
    """Fit the transfer function of `order` (r, s, b) and its ARIMA `noise` (p, d, q) jointly. NaN marks a gap.

    `seasonal_order` (P, D, Q, period) adds a seasonal part to the noise. `lags` keeps only some powers of B,
    as in `{"omega": [0, 2]}`. By default a constant is fitted only if the noise is not differenced.
    Raises `CannotAnalyse` if a series is constant or too short, or if y is a copy of x.
    """
    r, s, b = whole_numbers(order, 3, "(r, s, b)")
    orders, differencing = parse_orders(noise, seasonal_order)
    terms = subset([*transfer_terms((r, s, b)), *noise_terms(orders)], lags or {})
    if not differencing.degree if constant is None else constant:
        terms.append(CONSTANT)
    record = TransferRecord.of(x, y, differencing.period if differencing.period > 1 else 0)
    record.check()
    return TransferFit(fit_structure(record, terms, differencing), record)


def select_transfer(x: ArrayLike, y: ArrayLike, period: int | None = None) -> TransferFit:
    """Identify the transfer function and its noise through prewhitening, and fit them jointly.

    `period` is the length of a cycle that the series may follow, such as 7 for a week of days.
    The evidence is kept in the result's `identification`.
    """
    (period,) = whole_numbers([period or 0], 1, "period")
    return identify(TransferRecord.of(x, y, period if period > 1 else 0))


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
