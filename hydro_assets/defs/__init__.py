"""Dagster's side: thin assets, checks, resources and automation over `engine`."""

import os
from collections.abc import Collection, Sequence
from itertools import groupby

# Facilities run in parallel, a process each, so thread pools inside them would only compete. The numerical
# libraries read these when they are first imported, which in a Dagster process is after this package.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(_variable, "1")


def stretches(partitions: Sequence[str], wanted: Collection[str]) -> list[list[str]]:
    """The wanted partitions in unbroken stretches, since a run can only cover a range."""
    wanted = set(wanted)
    return [list(keys) for is_wanted, keys in groupby(partitions, wanted.__contains__) if is_wanted]
