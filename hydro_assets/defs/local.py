"""Running a fleet on this machine, in the same Dagster instance as the UI and the daemon.

The workers are started only once there is something to do, and as a rule only they load Dagster.
"""

import signal
from collections.abc import Iterator, Sequence
from typing import Any, Self

from hydro_assets.defs.pool import Pool
from hydro_assets.defs.worker import Finished
from hydro_assets.engine.code_version import read_source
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

    def expect(self, facilities: int) -> None:
        """Start the workers that so many facilities can use. They load while this process goes on."""
        self._pool.grow(min(self.workers, facilities))
        if facilities:
            read_source()  # after an installation, each of them would otherwise parse it

    def run(self, job: str, facility_ids: Sequence[str], **options: Any) -> Iterator[Finished]:
        if facility_ids:
            self.expect(len(facility_ids))
            yield from self._pool.run(job, facility_ids, options)
