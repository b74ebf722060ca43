"""How often `operating_class` agrees with the owners' labels, on plants that did not set its threshold.

Every second Brazilian plant was set aside while the rule was designed.
The flows alone are used: the product's own corrected inflow and release. `undetermined` counts as wrong.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from statsmodels.api import Logit

from hydro_assets.analysis.operating_class import STORAGE_THRESHOLD_DAYS, classify
from hydro_assets.analysis.signature import common_shares
from hydro_assets.fleet.load import load_fleet
from hydro_assets.stages.common.model_series import windowed_flows
from hydro_assets.stages.context import Context
from hydro_assets.warehouse.home import Home
from tests.conftest import SHARED_DATA
from tests.support import run_fleet


def measure(name: str) -> pd.DataFrame:
    """Each plant's label, class and storage, and its class by the study's rule on the common terms."""
    fleet = load_fleet(SHARED_DATA / name / "fleet.toml")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        run_fleet(fleet.path, home, through="corrected_inflow")
        for facility in fleet.facility:
            flows = windowed_flows(Context(home, facility, fleet.folder))
            verdict = classify(flows["inflow"], flows["outflow"])
            leader = common_shares(flows)["percent"].idxmax()
            study = "storage" if leader.startswith("outflow") else "run_of_river"
            rows[facility.id] = (facility.label, verdict.operating_class, verdict.storage_days, study)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["label", "ours", "storage_days", "study"])


def right(plants: pd.DataFrame, threshold_days: float) -> int:
    days, is_storage = plants["storage_days"].to_numpy(), plants["label"].to_numpy() == "storage"
    return int(np.where(is_storage, days >= threshold_days, days < threshold_days).sum())


def fitted_threshold(plants: pd.DataFrame) -> float:
    """Where a logistic regression of the label on log storage crosses one half.

    The cut that gets most plants right would hang on the two plants beside it, and moves from 5 to 7 days with them.
    """
    known = plants.dropna(subset="storage_days")
    design = np.column_stack([np.ones(len(known)), np.log1p(known["storage_days"])])
    intercept, slope = Logit((known["label"] == "storage").to_numpy(float), design).fit(disp=False).params
    return float(np.expm1(-intercept / slope))


def held_out(plants: pd.DataFrame, ids: pd.Index) -> int:
    return right(plants.loc[ids], fitted_threshold(plants.drop(ids)))


def show(what: str, count: int, total: int) -> None:
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    print(f"{what:44} {count:2} of {total:2}  {count / total:6.1%}  (95% interval {low:.0%} to {high:.0%})")


def main() -> None:
    brazil, tva = measure("brazil"), measure("tva")
    print(
        f"Threshold: {STORAGE_THRESHOLD_DAYS:g} days as shipped, {fitted_threshold(brazil):.1f} fitted on brazil"
    )
    for name, plants in (("brazil", brazil), ("tva", tva)):
        show(f"{name}, as shipped", (plants["ours"] == plants["label"]).sum(), len(plants))
        show(f"{name}, the study's rule", (plants["study"] == plants["label"]).sum(), len(plants))
    show("tva, threshold fitted on brazil", right(tva, fitted_threshold(brazil)), len(tva))
    designed_on, set_aside = brazil.iloc[::2], brazil.iloc[1::2]
    for name, plants in (("designed on", designed_on), ("set aside", set_aside)):
        show(f"brazil, {name}, as shipped", (plants["ours"] == plants["label"]).sum(), len(plants))
    show("brazil, set aside, threshold from the rest", held_out(brazil, set_aside.index), len(set_aside))
    alone = sum(held_out(brazil, pd.Index([plant])) for plant in brazil.index)
    show("brazil, leaving one plant out", alone, len(brazil))
    print("\nDisagreements:")
    both = pd.concat([brazil, tva])
    print(both.loc[both["ours"] != both["label"], ["label", "ours", "storage_days"]].round(1).to_string())


if __name__ == "__main__":
    main()
