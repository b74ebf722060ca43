"""Numbers, dates and the warehouse's codes, as a reader would say them."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
_MOST_DECIMALS = 6
_SMALLEST_P = 0.001

CLASSES = {"storage": "Storage", "run_of_river": "Run-of-river", "undetermined": "Undetermined"}
ANALYSES = {
    "agency_records": "Agency records",
    "fleet_readings": "Plant records",
    "gauge_flows": "Gauges",
    "weather": "Weather",
    "corrected_inflow": "Inflow",
    "river_reaches": "River above",
    "transfer_functions": "Inflow-release model",
    "dominance": "Dominance",
    "signatures": "Signature",
    "release_rules": "Release rule",
    "production_regressions": "Production model",
    "head_regressions": "Level model",
    "outlooks": "Outlook",
    "energy_budgets": "Energy budgets",
}
METHODS = {
    "smoother": "smoothed water balance",
    "butterworth": "water balance on filtered levels",
    "balance": "daily water balance",
    "reported": "reported inflow",
    "raw": "uncorrected inflow",
}
MODELS = {"daily": "transfer function", "release_rule": "release rule"}
"""The models that have verdicts."""
USES = {
    "describe": "describe the plant",
    "next_day": "predict the next day",
    "simulate": "simulate its release",
}
FIGURES = {
    "travel_time_h": "the travel time",
    "side_inflow_m3s": "the mean side inflow",
    "gain": "the gain",
    "mean_lag": "the mean lag",
    "storage_days": "the seasonal storage",
    "weekly_cycling_percent": "the weekly cycle",
    "mw_per_m3s": "the power for each unit of flow",
    "efficiency": "the efficiency",
    "turbine_limit_m3s": "the turbine limit",
    "energy_mwh_per_year": "the yearly energy",
    "spill_loss_mwh_per_year": "the energy lost to spill",
    "expected_mwh": "the shortfalls",
    "mw_per_mm": "the power gained from precipitation",
    "expected_change_m": "the expected change in level",
    "unrecorded_loss_mm_per_year": "the unrecorded loss of water",
    "nse": "the release rule's skill",
    "nse_added": "the release rule's drivers",
    "elevation_m": "the outlook's level",
    "energy_mwh": "the outlook's energy",
    "skill": "the outlook's skill",
}
"""The figures that may be withheld, in the order in which they are named. Those that only go with them are not."""
SHORTFALL_CAUSES = {
    "lasting_loss": "Lasting loss of efficiency",
    "bypassed_turbines": "Water bypassed the turbines",
    "unexplained": "Unexplained",
}


def figure(value: Any, digits: int = 3) -> str:
    """A number to so many significant digits, with its whole part in full."""
    if pd.isna(value) or not math.isfinite(value):
        return MISSING
    if abs(value) < 10**-_MOST_DECIMALS:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return fixed(value, min(max(decimals, 0), _MOST_DECIMALS))


def fixed(value: Any, decimals: int = 0) -> str:
    return MISSING if pd.isna(value) else f"{value:z,.{decimals}f}".replace("-", MINUS)


def percent(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{fixed(value)}%"


def p_value(value: Any) -> str:
    return f"< {_SMALLEST_P}" if pd.notna(value) and value < _SMALLEST_P else fixed(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], joint: str = "and") -> str:
    *others, last = items
    return f"{', '.join(others)} {joint} {last}" if others else last


def day(value: Any) -> str:
    return MISSING if pd.isna(value) else f"{value.day} {value:%b %Y}"


def month(value: Any) -> str:
    return f"{value:%b %Y}"


def text(value: Any) -> str:
    """A stored text, which may be null."""
    return value if isinstance(value, str) else ""


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def sentence(words: Any) -> str:
    """A stored note, begun and ended as a sentence. A name such as capacity_mw keeps its spelling."""
    words = text(words).strip()
    if not words:
        return ""
    words = words if "_" in words.split()[0] or words.startswith("r =") else capital(words)
    return words if words[-1] in ".?!" else f"{words}."


def code(name: str) -> str:
    """A code such as white_residuals, as a heading."""
    return capital(name.replace("_", " "))


def analysis(name: str) -> str:
    stage, _, part = name.partition(".")
    title = ANALYSES.get(stage, code(stage))
    return f"{title}: {part.replace('_', ' ')}" if part else title


def series(name: str) -> str:
    if name.startswith("upstream_"):
        return f"release of {name.removeprefix('upstream_')}"
    return "release" if name == "outflow" else name


def predictor(name: str) -> str:
    """A term of a daily model, such as outflow_lag1."""
    quantity, _, lag = name.rpartition("_lag")
    recent = {"0": "today's", "1": "yesterday's"}
    return f"{recent[lag]} {series(quantity)}" if lag in recent else f"{series(quantity)} {lag} days ago"
