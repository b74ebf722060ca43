"""Keeping Python's collector of reference cycles from searching the libraries again and again.

Dagster, Great Expectations and Numba load about a million lasting objects. At its usual pace the collector would
take a quarter of their time to load, and would go through them all again every few plants.
"""

import atexit
import gc
import sys

_OBJECTS_BETWEEN_SEARCHES = 100_000
"""Python's own figure is 700, or 2,000 from 3.13."""


def collect_seldom() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    atexit.register(gc.freeze)  # a last search would only delay the exit


class Sweeper:
    """Frees what each facility leaves behind, without searching the libraries."""

    def __init__(self) -> None:
        self._modules = 0

    def sweep(self) -> None:
        if len(sys.modules) == self._modules:
            gc.collect()
        else:  # more has been imported, which is here to stay
            self._modules = len(sys.modules)
            gc.freeze()
