import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real records. Its tests skip where it is absent, except in CI, where they must run."""
    if not SHARED_DATA.is_dir():
        reason = "the real records are not at ../shared/data"
        if os.environ.get("HYDRO_TESTS_COMPLETE"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_DATA
