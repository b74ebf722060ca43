"""What a model is said to be good for."""

import numpy as np
import pandas as pd
import pytest

from hydro_assets.analysis.transfer.identify import Pins
from hydro_assets.analysis.transfer.verdicts import judge
from hydro_assets.fleet.settings import Settings
from hydro_assets.stages.transfer_functions.models import pins_of


@pytest.mark.parametrize(
    ("simulation", "over_persistence", "withheld", "settles", "uses"),
    [
        (0.6, 0.3, None, True, {"describe", "next_day", "simulate"}),
        (0.3, 0.3, None, True, {"describe", "next_day"}),
        (0.6, 0.02, None, True, {"describe", "simulate"}),
        (0.9, 0.3, "It loses water.", True, {"next_day"}),
        (0.9, 0.3, None, False, {"next_day"}),
        (-0.2, np.nan, None, True, set()),
    ],
)
def test_a_use_needs_its_own_evidence(simulation, over_persistence, withheld, settles, uses):
    skill = pd.DataFrame(
        {"nse": [0.9, simulation], "persistence_skill": [over_persistence, -1]}, ["one_step", "simulation"]
    )
    verdicts = judge(skill, withheld, settles)
    assert {use for use, verdict in verdicts.items() if verdict.fit_for_use} == uses
    assert (withheld or "") in verdicts["describe"].reason
    assert not any("nan" in verdict.reason for verdict in verdicts.values())


def test_pinned_noise_gets_calendar_terms_only_on_request():
    assert pins_of(Settings()) == Pins()
    assert not pins_of(Settings(transfer_form="study")).calendar
    assert not pins_of(Settings(noise_order=(1, 0, 0))).calendar
    assert pins_of(Settings(noise_order=(1, 0, 0), transfer_form="calendar")).calendar
