import os
from operator import call, neg

import pytest

from hydro_assets.errors import HydroError
from hydro_assets.processes import map_on_cores


def test_results_keep_their_order_and_only_much_work_starts_processes():
    assert map_on_cores(neg, range(50), 10, 2) == [-n for n in range(50)]
    assert set(map_on_cores(call, [os.getpid] * 39, 10, 2)) == {os.getpid()}
    assert os.getpid() not in map_on_cores(call, [os.getpid] * 40, 10, 2)


def test_a_death_is_reported():
    with pytest.raises(HydroError, match="died"):
        map_on_cores(os._exit, [1] * 4, 1, 2)
