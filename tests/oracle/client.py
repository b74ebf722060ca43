"""Calls the `dominance-analysis` package in its own environment."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

ORACLE_PYTHON = os.environ.get("HYDRO_ORACLE_PYTHON")
NO_ORACLE = "set HYDRO_ORACLE_PYTHON to the Python of an environment built from tests/oracle/requirements.txt"


def ask_oracle(tables):
    """For each table, whose last column is the response: the package's statistics, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.csv") for number in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path, index=False)
        out = Path(scratch, "out.json")
        # Its plotting libraries write settings into the home folder when they are imported.
        done = subprocess.run(
            [ORACLE_PYTHON, "-I", Path(__file__).with_name("run_dominance.py"), out, *paths],
            env=os.environ | {"HOME": scratch},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"dominance-analysis failed:\n{done.stderr}")
        return [(pd.DataFrame(reply["statistics"]), reply["cpu_s"]) for reply in json.loads(out.read_text())]
