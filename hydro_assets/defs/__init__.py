"""Dagster's side: thin assets, checks, resources and automation over `engine`."""

import os

# Facilities run in parallel, a process each, so thread pools inside them would only compete. The numerical
# libraries read these when they are first imported, which in a Dagster process is after this package.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(_variable, "1")
