"""Seasonal ARIMA models, and the exact likelihood that the transfer functions share with them."""

from hydro_assets.analysis.arima.model import ArimaFit, fit_arima, select_arima

__all__ = ["ArimaFit", "fit_arima", "select_arima"]
