"""False alarms and planted faults on simulated plants: python -m benchmarks.disparities"""

import argparse

import pandas as pd

from tests.production.trials import disparity_trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=3000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.plants)

    print(f"Disparities at {args.plants} simulated plants of ten years each")
    print(pd.DataFrame(map(disparity_trial, seeds)).astype(float).mean().round(4).to_string())


if __name__ == "__main__":
    main()
