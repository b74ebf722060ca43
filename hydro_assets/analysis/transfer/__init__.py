"""Box-Jenkins transfer functions with ARIMA noise."""

from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.model import fit_transfer, select_transfer

__all__ = ["TransferFit", "fit_transfer", "select_transfer"]
