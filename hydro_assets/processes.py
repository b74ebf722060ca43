"""Using all of a machine's cores for a task that is repeated for every facility."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any, TypeVar

from hydro_assets.errors import HydroError
from hydro_assets.garbage import collect_seldom

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_CHUNKS_IN_A_START = 10
"""Items are sent in chunks that take a tenth as long as a start, so that the end or a Ctrl-C is never far off."""
_task: Callable[[Any], Any]
"""In a process of `map_on_cores`, what it does with each item."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_cores(
    task: Callable[[_Item], _Result], items: Sequence[_Item], items_in_a_start: int, most: int | None = None
) -> list[_Result]:
    """`task` of each item, in order, on up to `most` processes (default: one a core). `task` is pickled once for each.

    Starting a process takes as long as `items_in_a_start` items do, so each must have several times that to do.
    """
    count = min(most or core_count(), len(items) // (2 * items_in_a_start))
    if count < 2 or multiprocessing.current_process().daemon:  # a daemon may start no process
        return [task(item) for item in items]
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _begin, (task,))
    try:
        return list(pool.map(_do, items, chunksize=max(items_in_a_start // _CHUNKS_IN_A_START, 1)))
    except BrokenProcessPool:
        raise HydroError(
            "A helping process died, perhaps for lack of memory. Stored results are unharmed; try again."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def end_with_parent() -> None:
    """Leave Ctrl-C to the process that started this one, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _begin(task: Callable[[Any], Any]) -> None:
    global _task
    _task = task
    collect_seldom()
    end_with_parent()


def _do(item: Any) -> Any:
    return _task(item)
