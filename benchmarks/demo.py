"""`hydro demo` on a fresh copy of today's code and of commit 5d09ade, in wall time, compiling included.

    python -m benchmarks.demo

Needs Linux and an otherwise idle machine.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import RELEASED, hydro, released_copy, todays_copy
from benchmarks.transfer_speed import verdict


def main() -> int:
    times_s = []
    for name, copy in (("Today", todays_copy), (RELEASED, released_copy)):
        with tempfile.TemporaryDirectory() as folder:
            cost = hydro("demo", home=Path(folder, "home"), code=copy(Path(folder, "code")))
        print(f"{name}: {cost.wall_s:.1f} s; all processes {cost.together_gb:.2f} GB", flush=True)
        times_s.append(cost.wall_s)
    ratio = times_s[0] / times_s[1]
    return int(not verdict(f"today over {RELEASED}", ratio, "1 or less", ratio <= 1))


if __name__ == "__main__":
    sys.exit(main())
