"""Today's `hydro run` beside commit 5d09ade's, in wall time on two workers: a first run, and one more day.

    python -m benchmarks.release [--plants 60]

Each version compiles its kernels beforehand. Needs Linux and an otherwise idle machine.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import DAMS, RELEASED, hydro, released_copy, size_mb, tva_copies
from benchmarks.transfer_speed import verdict
from tests.support import CHECKOUT

TARGETS = {"first run": 0.6, "one more day": 1 / 3}
"""Of the released version's time for the same thing."""


def measure(name: str, code: Path, folder: Path, plants: int) -> dict[str, float]:
    fleet_file, home = tva_copies(folder, plants), folder / "home"
    whole = {path: path.read_text() for path in (folder / f"{dam}.csv" for dam in DAMS)}
    but_last_day = {path: "".join(text.splitlines(keepends=True)[:-1]) for path, text in whole.items()}
    hydro("run", fleet_file, "--facility", "p0000", home=folder / "compiling", code=code)
    times_s = {}
    for step, files in {"first run": but_last_day, "one more day": whole, "unchanged": {}}.items():
        for path, text in files.items():
            path.write_text(text)
        cost = hydro("run", fleet_file, "--workers", 2, home=home, code=code)
        times_s[step] = cost.wall_s
        print(
            f"{name}, {plants} plants, {step}: {cost.wall_s:.1f} s; largest process {cost.largest_gb:.2f} GB, "
            f"all {cost.together_gb:.2f} GB; home {size_mb(home):.0f} MB",
            flush=True,
        )
    return times_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--plants", type=int, default=60)
    plants = parser.parse_args().plants
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        today = measure("Today", CHECKOUT, folder / "today", plants)
        released = measure(RELEASED, released_copy(folder / "code"), folder / "released", plants)
    ratios = {step: today[step] / released[step] for step in TARGETS}
    met = [
        verdict(f"{step}, today over {RELEASED}", ratios[step], f"{most:.2f} or less", ratios[step] <= most)
        for step, most in TARGETS.items()
    ]
    return met.count(False)


if __name__ == "__main__":
    sys.exit(main())
