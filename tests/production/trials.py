"""Planted faults and true counterfactuals on the simulated plant. The benchmarks run them on more seeds."""

import numpy as np
import pandas as pd

from hydro_assets.analysis.production.changes import inflow_change
from hydro_assets.analysis.production.scenario import run_scenario
from tests.production.simulated import Simulation, during

SLOW_LOSS = 0.06
"""Of the efficiency, reached steadily over the last five years."""
LEAK_M3S = 25


def disparity_trial(seed):
    """Shares of months flagged, and whether a lasting loss was found, with and without each fault."""
    plant = Simulation(seed)
    truth = plant.operate()
    healthy = plant.record(truth)
    sound = healthy.production()

    # One of three units is out for two months, at a time when the other two cannot take the release.
    need = healthy.months["outflow_m3s"].rolling(2).min()
    last = need[need >= need.quantile(0.85)].sample(random_state=seed).index[0]
    outage = pd.date_range(end=last, periods=2, freq="MS")
    crippled = plant.record(plant.generate(truth, available=during(truth.index, outage, 2 / 3, 1)))
    found = crippled.production().months.loc[outage]
    lost_mwh = (healthy.months["energy_mwh"] - crippled.months["energy_mwh"])[outage].sum()

    age = np.clip((truth.index - pd.Timestamp("2006-01-01")).days / 1825, 0, 1)
    worn = plant.record(plant.generate(truth, wear=1 - SLOW_LOSS * age.to_numpy())).production()
    change = worn.parameters["efficiency_change_percent"]

    leak = healthy.months.index[[np.random.default_rng(seed).integers(len(healthy.months))]]
    leaking = plant.record(plant.operate(leak_m3s=during(plant.days, leak, LEAK_M3S, 0)))
    return {
        "false shortfall, share of months": sound.months["shortfall_cause"].notna().mean(),
        "false lasting change, share of plants": sound.parameters["efficiency_change_percent"] is not None,
        "false spread total, share of years": len(sound.spread_years) / plant.years,
        "false balance disparity, share of months": healthy.disparities().mean(),
        "outage found, share of its months": found["shortfall_cause"].notna().mean(),
        "outage shortfall over the true loss": (
            (found["expected_mwh"] - crippled.months["energy_mwh"][outage]).sum() / lost_mwh
        ),
        "slow loss found, share of plants": change is not None and change < 0,
        "slow loss as measured, per cent": np.nan if change is None else change,
        "slow loss flagged, share of last year": worn.months["shortfall_cause"][-12:].notna().mean(),
        "leak found, share of plants": leaking.disparities()[leak].mean(),
    }


def what_if_trial(seed, percent, years=15):
    """The estimated change and its interval, beside the change that the simulated operator really makes."""
    plant = Simulation(seed, years)
    truth = plant.operate()
    reservoir = plant.record(truth).reservoir()
    summary = run_scenario(reservoir, inflow_change(reservoir, percent)).summary
    changes = []
    for year in range(2001, 2001 + years):
        before = truth.loc[str(year)]
        after = plant.operate(1 + percent / 100, str(year), truth.loc[f"{year - 1}-12-31", "elevation_m"])
        difference = after - before
        changes.append(
            {
                "release_m3s": difference["outflow_m3s"].mean(),
                "elevation_m": difference["elevation_m"].iloc[-1],
                "energy_mwh": difference["energy_mwh"].sum(),
            }
        )
    result = summary.assign(true_change=pd.DataFrame(changes).mean()).dropna(subset="true_change")
    return result.assign(
        covered=(result["baseline"] + result["true_change"]).between(result["low"], result["high"])
    )
