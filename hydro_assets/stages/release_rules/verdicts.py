"""What the release rule is good for, from its skill on the held-back years."""

import pandas as pd

from hydro_assets.analysis.efficiencies import SATISFACTORY_NSE

MODEL = "release_rule"
USES = ("describe", "next_day", "simulate")
POND_DAYS = 2.0
"""Storage that ranges over less than this many days of mean release hardly matters to a daily simulation."""


def untested(why: str) -> pd.DataFrame:
    return pd.DataFrame({"model": MODEL, "use": USES, "fit_for_use": False, "reason": f"Not tested. {why}"})


def nse_by_step(skill: pd.DataFrame) -> dict[tuple[str, str], float]:
    """By quantity and step, from the rows of `release_skill`."""
    return dict(zip(zip(skill["quantity"], skill["step"], strict=True), skill["nse"], strict=True))


def verdicts(skill: pd.DataFrame, storage_days: float) -> pd.DataFrame:
    """`storage_days` is the held-back range of storage, recorded or simulated, in days of mean release."""
    nse = nse_by_step(skill)
    daily, weekly, storage = nse["outflow", "day"], nse["outflow", "week"], nse["storage", "day"]
    if pd.isna(daily):
        return untested("The held-back release never varies.")
    rows = {
        "describe": (
            weekly >= SATISFACTORY_NSE,
            f"From inflow alone, it follows the held-back weekly release with an NSE of {weekly:.2f}; "
            f"{SATISFACTORY_NSE} is needed.",
        ),
        "next_day": (
            False,
            "The rule does not see yesterday's release, so it is not meant for this. Use the transfer function.",
        ),
        "simulate": _simulate(daily, storage, storage_days),
    }
    return pd.DataFrame(
        [(MODEL, use, *rows[use]) for use in USES], columns=["model", "use", "fit_for_use", "reason"]
    )


def _simulate(release_nse: float, storage_nse: float, storage_days: float) -> tuple[bool, str]:
    evidence = f"From inflow alone, the held-back daily release has an NSE of {release_nse:.2f}"
    follows_release = release_nse >= SATISFACTORY_NSE
    if storage_days < POND_DAYS or pd.isna(storage_nse):
        pond = (
            "" if storage_nse >= SATISFACTORY_NSE else " It does not follow the storage, which varies little."
        )
        return follows_release, f"{evidence}; {SATISFACTORY_NSE} is needed.{pond}"
    return (
        follows_release and storage_nse >= SATISFACTORY_NSE,
        f"{evidence} and the storage {storage_nse:.2f}; both need {SATISFACTORY_NSE}.",
    )
