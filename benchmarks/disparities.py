"""False alarms, planted faults and what-if intervals on simulated plants: python -m benchmarks.disparities"""

import argparse

import pandas as pd

from tests.production.trials import disparity_trial, what_if_trial

CHANGES_PERCENT = (-20, 10, 30)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=3000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.plants)

    print(f"Disparities at {args.plants} simulated plants of ten years each")
    print(pd.DataFrame(map(disparity_trial, seeds)).astype(float).mean().round(4).to_string())

    print("\nWhat if, against the simulated operator's own answer, on fifteen years")
    percents = {seed: CHANGES_PERCENT[seed % len(CHANGES_PERCENT)] for seed in seeds}
    trials = pd.concat([what_if_trial(seed, percent) for seed, percent in percents.items()])
    size = trials["true_change"].abs()
    trials["error"] = (trials["change"] - trials["true_change"]).abs() / size
    trials["half_width"] = (trials["high"] - trials["low"]) / 2 / size
    scores = trials.groupby("quantity").agg(
        median_relative_error=("error", "median"),
        median_relative_half_width=("half_width", "median"),
        coverage_of_90_percent_interval=("covered", "mean"),
    )
    print(scores.round(3).to_string())


if __name__ == "__main__":
    main()
