"""What a transfer function is good for, judged on years that it was not fitted on."""

from typing import NamedTuple

import pandas as pd

from hydro_assets.analysis.efficiencies import SATISFACTORY_NSE

LEAST_PERSISTENCE_SKILL = 0.1
"""A prediction must remove this share of the squared error of repeating yesterday, to be worth making."""


class UseVerdict(NamedTuple):
    fit_for_use: bool
    reason: str


def judge(skill: pd.DataFrame, gain_withheld: str | None, settles: bool) -> dict[str, UseVerdict]:
    """By use. `skill` is that of `hold_back`, and `gain_withheld` the reason why the gain is not stated, if it is not.

    A model that loses water or never settles is not fit to simulate with, however well it scores on these years.
    """
    simulation, one_step = skill.loc["simulation"], skill.loc["one_step"]
    scored = (
        "From inflow alone, it predicts the held-back release with a Nash-Sutcliffe efficiency of "
        f"{simulation['nse']:z.2f}"
    )
    doubt = None
    if gain_withheld or not settles:
        doubt = f"Its gain is withheld. {gain_withheld}" if gain_withheld else "Its response never settles."

    if doubt:
        describe = UseVerdict(False, doubt)
    elif simulation["nse"] > 0:
        describe = UseVerdict(True, f"{scored}, and its gain passes every check against the flows.")
    else:
        describe = UseVerdict(False, f"{scored}, which is no better than their mean.")

    if not simulation["nse"] >= SATISFACTORY_NSE:
        simulate = UseVerdict(False, f"{scored}, and {SATISFACTORY_NSE} is needed.")
    elif doubt:
        simulate = UseVerdict(False, f"{scored}, but its response to a lasting change is not borne out.")
    else:
        simulate = UseVerdict(True, f"{scored}. It knows nothing of the limits of the lake.")
    return {"describe": describe, "next_day": _next_day(one_step), "simulate": simulate}


def untested(why: str) -> dict[str, UseVerdict]:
    verdict = UseVerdict(False, f"It was not tested on held-back years. {why}")
    return dict.fromkeys(("describe", "next_day", "simulate"), verdict)


def _next_day(one_step: pd.Series) -> UseVerdict:
    gained, nse = one_step["persistence_skill"], one_step["nse"]
    if pd.isna(gained):
        return UseVerdict(False, "The held-back release never changes from one day to the next.")
    change = f"{abs(gained):.0%} {'less' if gained >= 0 else 'more'}"
    scored = (
        f"Given the day's inflow and the days before, its squared error in the held-back years is {change} than "
        f"that of repeating yesterday's release, with an efficiency of {nse:z.2f}"
    )
    if not gained >= LEAST_PERSISTENCE_SKILL:
        return UseVerdict(False, f"{scored}. It must be {LEAST_PERSISTENCE_SKILL:.0%} less.")
    if not nse >= SATISFACTORY_NSE:
        return UseVerdict(False, f"{scored}, and {SATISFACTORY_NSE} is needed.")
    return UseVerdict(True, f"{scored}.")
