"""Fits a grid of weekly ARIMA models with statsforecast. `transfer_speed` runs it in the peer's environment.

Reads {"y": [...], "orders": [[p, q, P, Q], ...]}; writes the CPU seconds and each fit's coefficients.
"""

import json
import sys
import time
import warnings

import numpy as np
from statsforecast.models import ARIMA


def coefficients(y: np.ndarray, p: int, q: int, seasonal_p: int, seasonal_q: int) -> list[float] | None:
    model = ARIMA((p, 0, q), season_length=7, seasonal_order=(seasonal_p, 1, seasonal_q), include_mean=False)
    try:
        return [float(value) for value in model.fit(y).model_["coef"].values()]
    except (ValueError, RuntimeError, np.linalg.LinAlgError):
        return None


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin)
    series = np.array(request["y"])
    coefficients(series[:200], 1, 1, 0, 1)  # Whatever it loads on first use is not timed.
    started = time.process_time()
    fits = [coefficients(series, *orders) for orders in request["orders"]]
    json.dump({"seconds": time.process_time() - started, "fits": fits}, sys.stdout)
