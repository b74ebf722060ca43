"""Two published reservoir rules, to score ours against. Each takes the training days and gives a daily rule.

Flows are in m³/s and storage in m³/s-days, so that storage + inflow - release is the next day's storage.
Both spill whatever would pass the training years' highest storage, and neither overdraws the lake.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from hydro_assets.analysis.release.record import LakeRecord
from hydro_assets.analysis.resample import DAY_S

DailyRule = Callable[[pd.Timestamp, float, float], float]
"""From the date, the day's inflow and its opening storage to its release."""


def training_days(record: LakeRecord) -> pd.DataFrame:
    columns = {
        "inflow": record.inflow_m3s,
        "release": record.outflow_m3s,
        "storage": record.opening_m3 / DAY_S,
    }
    return pd.DataFrame(columns, record.days).dropna()


def run(fit: Callable[[pd.DataFrame], DailyRule], training: LakeRecord, unseen: LakeRecord) -> np.ndarray:
    """Release and closing storage in m³, restarting after the same long gaps as our own simulation."""
    days = training_days(training)
    rule, capacity = fit(days), days["storage"].max()
    result, storage = np.full((2, len(unseen)), np.nan), np.nan
    for t, (day, inflow) in enumerate(zip(unseen.days, unseen.bridged_inflow_m3s, strict=True)):
        if not unseen.runnable[t]:
            storage = np.nan
            continue
        if np.isnan(storage):
            storage = unseen.opening_m3[t] / DAY_S
        release = max(min(max(rule(day, inflow, storage), storage + inflow - capacity), storage + inflow), 0)
        storage = max(storage + inflow - release, 0)
        result[:, t] = release, storage * DAY_S
    return result


def hanasaki(days: pd.DataFrame) -> DailyRule:
    """Hanasaki and others (2006), for a reservoir that does not irrigate."""
    mean, capacity = days["inflow"].mean(), days["storage"].max()
    monthly = days["inflow"].groupby(days.index.month).mean()
    from_wettest = np.roll(monthly.index, -monthly.argmax())
    first_month = next(month for month in from_wettest if monthly[month] < mean)
    regulated = min(1, (2 * capacity / (365 * mean)) ** 2)
    fullness = None

    def rule(day: pd.Timestamp, inflow: float, storage: float) -> float:
        nonlocal fullness
        if fullness is None or (day.month, day.day) == (first_month, 1):
            fullness = storage / (0.85 * capacity)
        return regulated * fullness * mean + (1 - regulated) * inflow

    return rule


def starfit(days: pd.DataFrame) -> DailyRule:
    """Turner and others (2021), fitted on Sunday-to-Saturday weeks and run by the day."""
    mean, capacity = days["inflow"].mean(), days["storage"].max()
    by_week = days.resample("W-SAT")
    weeks = by_week.mean().assign(median=by_week["storage"].median(), storage=by_week["storage"].first())
    weeks = weeks[by_week.size() == 7]
    number = np.array([_week(day) for day in weeks.index])
    fullness = (100 * weeks["median"] / capacity).set_axis(number).sort_values().groupby(level=0)
    upper, lower = (capacity / 100 * _bound(points) for points in (fullness.tail(3), fullness.head(3)))
    width = np.maximum(upper - lower, 1e-6 * capacity)

    available = (weeks["storage"].to_numpy() - lower[number]) / width[number]
    inside = (available > 0) & (available <= 1)
    angle = 2 * np.pi * np.arange(53) / 52
    harmonics = np.column_stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
    released, received = ((weeks[name].to_numpy() / mean - 1)[inside] for name in ("release", "inflow"))
    seasonal = harmonics @ np.linalg.lstsq(harmonics[number[inside]], released)[0]
    constant, by_storage, by_inflow = _adjustment(
        released - seasonal[number[inside]], available[inside], received
    )
    least, most = days.loc[days["storage"] + days["inflow"] < capacity, "release"].quantile([0.05, 0.95])

    def rule(day: pd.Timestamp, inflow: float, storage: float) -> float:
        week = _week(day)
        share = (storage - lower[week]) / width[week]
        if 0 <= share <= 1:
            release = mean * (
                1 + seasonal[week] + constant + by_storage * share + by_inflow * (inflow / mean - 1)
            )
        else:
            release = inflow + (storage - (upper if share > 1 else lower)[week]) / 7
        return min(max(release, least), most)

    return rule


def _week(day: pd.Timestamp) -> int:
    """From 1 to 52. A week belongs to the year of its Wednesday."""
    wednesday = day + pd.Timedelta(days=3 - day.isoweekday() % 7)
    return min((wednesday.day_of_year - 1) // 7 + 1, 52)


def _bound(points: pd.Series) -> np.ndarray:
    """By week number: a yearly wave between a floor and a ceiling of its own."""

    def wave(values: np.ndarray, weeks: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi * weeks / 52
        return np.clip(values[0] + values[1] * np.sin(angle) + values[2] * np.cos(angle), *values[3:])

    weeks, values = points.index.to_numpy(), points.to_numpy()
    angle = 2 * np.pi * weeks / 52
    plain = np.linalg.lstsq(np.column_stack([np.ones(weeks.size), np.sin(angle), np.cos(angle)]), values)[0]
    reach = 0.8 * np.hypot(*plain[1:])
    fits = [
        least_squares(lambda guess: wave(guess, weeks) - values, np.append(plain, limits))
        for limits in ([0, 100], [plain[0] - reach, plain[0] + reach])
    ]
    return wave(min(fits, key=lambda fit: fit.cost).x, np.arange(53))


def _adjustment(remainder: np.ndarray, available: np.ndarray, received: np.ndarray) -> np.ndarray:
    """The constant and the two slopes. A negative slope is dropped, and all three if they explain too little."""
    design = np.column_stack([np.ones(remainder.size), available, received])
    fitted = np.linalg.lstsq(design, remainder)[0]
    kept = np.append(True, fitted[1:] >= 0)
    if kept.sum() == 2:
        fitted = np.linalg.lstsq(design * kept, remainder)[0] * kept
    freedom = remainder.size - kept.sum()
    if (fitted[1:] < 0).any() or freedom < 1:
        return np.zeros(3)
    adjusted_r2 = 1 - np.sum((remainder - design @ fitted) ** 2) / freedom / remainder.var(ddof=1)
    return fitted if adjusted_r2 >= 0.2 else np.zeros(3)
