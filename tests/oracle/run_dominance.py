"""Run by the oracle's interpreter: `run_dominance.py OUT.json TABLE.csv...`, each with the response last."""

import json
import sys
import time
from pathlib import Path

import pandas as pd
from dominance_analysis import Dominance

COLUMNS = {
    "Individual Dominance": "individual",
    "Interactional Dominance": "interactional",
    "Average Partial Dominance": "average_partial",
    "Total Dominance": "total",
    "Percentage Relative Importance": "percent",
}


def analyse(path):
    table = pd.read_csv(path, float_precision="round_trip")
    started = time.process_time()
    analysis = Dominance(data=table, target=table.columns[-1], objective=1)
    analysis.incremental_rsquare()
    statistics = analysis.dominance_stats().rename(columns=COLUMNS).astype(float)
    return {"statistics": statistics.to_dict(), "cpu_s": time.process_time() - started}


if __name__ == "__main__":
    out, *tables = sys.argv[1:]
    Path(out).write_text(json.dumps([analyse(path) for path in tables]))
