"""Settings for the transfer functions."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hydro_assets.fleet.base import Section

LONGEST_LAG_DAYS = 60
"""Far beyond any daily model in use; it keeps a typing error from starting a fit that takes hours."""
LARGEST_ARIMA = (14, 2, 14, 2, 2, 2)
"""p, d, q, P, D and Q, for the same reason."""

Lag = Annotated[int, Field(ge=0, le=LONGEST_LAG_DAYS)]
ExtraModel = Literal["hourly", "multi_input", "power", "year_types"]


class TransferSettings(Section):
    transfer_form: Literal["calendar", "study"] | None = None
    """How daily models treat the week and the year: `calendar` offers weekday levels and yearly harmonics, and
    `study` takes the ORNL study's weekly difference. Default: `calendar`, but for a pinned `noise_order`."""
    transfer_order: tuple[Lag, ...] | None = None
    """Pins `[r, s, b]` of the daily model: the orders of its denominator and numerator, and its delay."""
    noise_order: tuple[Lag, ...] | None = None
    """Pins the daily model's noise: `[p, d, q]`, or `[p, d, q, P, D, Q]` with a weekly part."""
    prewhitening_order: tuple[Lag, ...] | None = None
    """Pins the model of the inflow that whitens both series, in the same form as `noise_order`."""
    omega_lags: tuple[Lag, ...] | None = None
    """The powers of B that the numerator keeps, from 0 to s, such as `[0, 2]`. Default: all."""
    delta_lags: tuple[Lag, ...] | None = None
    """The powers of B that the denominator keeps, from 1 to r. Default: all."""
    phi_lags: tuple[Lag, ...] | None = None
    """The autoregressive lags that the noise keeps, from 1 to p. Default: all."""
    theta_lags: tuple[Lag, ...] | None = None
    """The moving-average lags that the noise keeps, from 1 to q. Default: all."""
    extra_models: tuple[ExtraModel, ...] = ()
    """Further transfer functions to fit: any of `hourly`, `multi_input`, `power` and `year_types`."""
    holdout_years: Annotated[int, Field(ge=1, le=100)] | None = None
    """Final years held back to score the daily model and the release rule. Default: a fifth of the fitted span."""

    @field_validator("transfer_order")
    @classmethod
    def _three_orders(cls, order: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if order is not None and len(order) != 3:
            raise ValueError(f"{list(order)} is not a transfer order. Give [r, s, b], such as [1, 1, 0].")
        return order

    @field_validator("noise_order", "prewhitening_order")
    @classmethod
    def _arima_orders(cls, order: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if order is None:
            return None
        if len(order) not in (3, 6):
            raise ValueError(
                f"{list(order)} is not an ARIMA order. "
                "Give [p, d, q], or with a weekly part [p, d, q, P, D, Q]."
            )
        if any(given > most for given, most in zip(order, LARGEST_ARIMA, strict=False)):
            raise ValueError(
                f"{list(order)} is too large. Keep [p, d, q, P, D, Q] within {list(LARGEST_ARIMA)}."
            )
        return order

    @model_validator(mode="after")
    def _lags_match_orders(self) -> Self:
        for key, order_key, position, lowest in (
            ("omega_lags", "transfer_order", 1, 0),
            ("delta_lags", "transfer_order", 0, 1),
            ("phi_lags", "noise_order", 0, 1),
            ("theta_lags", "noise_order", 2, 1),
        ):
            lags, order = getattr(self, key), getattr(self, order_key)
            if lags is None:
                continue
            if order is None:
                raise ValueError(f"{key} picks lags from a pinned order. Set {order_key} beside it.")
            highest = order[position]
            if min(lags, default=1) < lowest or max(lags, default=0) != highest:
                raise ValueError(
                    f"{key} = {list(lags)} does not fit {order_key} = {list(order)}. "
                    f"List lags from {lowest} up, the highest being {highest}, or change the order."
                )
        if self.omega_lags is not None and 0 not in self.omega_lags:
            raise ValueError("omega_lags leaves out 0. Add it; to start later, raise b in transfer_order.")
        return self
