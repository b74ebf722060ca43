"""Years whose monthly energy was never metered, but is an annual total shared out."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.months import hours_in, years_of

SPREAD_MISFIT = 0.08
"""The typical month's departure from its year's MWh per unit of water, beyond which the year is suspect."""
SAME_SHARES = 0.002
"""Monthly shares that agree this closely were computed, not metered."""
BEYOND_WATER, FEWEST_BEYOND = 0.15, 2
"""So many months of a suspect year must have more energy than their whole release could make, by this share of
an average month. Spill and outages only ever lower the energy, and sharing out raises it in dry months."""


def spread_years(energy_mwh: pd.Series, modelled_mwh: pd.Series, possible_mwh: pd.Series) -> list[int]:
    """Calendar years whose monthly energy looks like an annual total shared out.

    That is so when the shares are even, or repeat another year's, while the water's do not; or when most months
    disagree with the model, and some have more energy than `possible_mwh`, which is that of the whole release.
    """
    years = years_of(energy_mwh)
    energy, water = {}, {}
    for year in np.unique(years):
        made, modelled = energy_mwh[years == year], modelled_mwh[years == year]
        if len(made) == 12 and made.sum() > 0 and modelled.sum() > 0:
            energy[int(year)], water[int(year)] = (s.to_numpy() / s.sum() for s in (made, modelled))

    def suspect(year: int) -> bool:
        made = energy_mwh[years == year]
        hours = hours_in(made)
        patterns = [(shares, shares) for shares in (np.full(12, 1 / 12), hours / hours.sum())]
        patterns += [(energy[other], water[other]) for other in energy if other != year]
        copied = any(
            np.allclose(energy[year], shares, rtol=SAME_SHARES, atol=0)
            and not np.allclose(water[year], its_water, rtol=10 * SAME_SHARES, atol=0)
            for shares, its_water in patterns
        )
        wet = water[year] > 0
        ratio = energy[year][wet] / water[year][wet]
        misfits = np.median(np.abs(ratio - np.median(ratio))) > SPREAD_MISFIT * np.median(ratio)
        beyond = made - possible_mwh[years == year] > BEYOND_WATER * max(made.mean(), energy_mwh.mean())
        return copied or bool(misfits and beyond.sum() >= FEWEST_BEYOND)

    return [year for year in energy if suspect(year)]


def spread_note(years: list[int]) -> str | None:
    if not years:
        return None
    listed = ", ".join(map(str, years))
    return f"the energy of {listed} does not follow the recorded release, as when annual totals are spread over months"
