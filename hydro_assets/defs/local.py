"""Running a fleet on this machine, in the same Dagster instance as the UI and the daemon.

Dagster and the workers are loaded only once there is something to do, so an unchanged fleet costs neither.
"""

import signal
from collections.abc import Iterator, Sequence
from typing import Any, Self

from hydro_assets.defs.pool import Pool
from hydro_assets.defs.worker import Finished
from hydro_assets.fleet.model import Fleet
from hydro_assets.processes import core_count
from hydro_assets.warehouse.home import Home


class LocalRuns:
    def __init__(self, home: Home, fleet: Fleet, workers: int | None) -> None:
        self.home, self.fleet, self.workers = home, fleet, workers or core_count()
        self._pool = Pool(home, fleet)

    def __enter__(self) -> Self:
        # A background job inherits an ignored SIGINT, but Dagster in the workers acts on it, so we must too.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.stop()
        if any(self.home.run_markers.glob("*")):  # left by this run's workers, or by an earlier kill
            from hydro_assets.defs.instance import fail_abandoned_runs, open_instance

            with open_instance(self.home) as instance:
                fail_abandoned_runs(self.home, instance)

    def run(self, job: str, facility_ids: Sequence[str], **options: Any) -> Iterator[Finished]:
        if not facility_ids:
            return
        self._pool.grow(min(self.workers, len(facility_ids)))  # they load while Dagster does
        from hydro_assets.defs.instance import open_instance, register, stretches

        with open_instance(self.home) as instance:
            partitions = register(self.home, instance, self.fleet.ids)
        yield from self._pool.run(job, stretches(partitions, facility_ids), options)
