"""Running a fleet on this machine, in the same Dagster instance as the UI and the daemon.

Dagster and the workers are loaded only once there is something to do, so an unchanged fleet costs neither.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self

from hydro_assets.defs import core_count
from hydro_assets.defs.pool import Pool
from hydro_assets.defs.worker import Finished
from hydro_assets.fleet.model import Fleet
from hydro_assets.warehouse.home import Home

if TYPE_CHECKING:
    import dagster as dg


class LocalRuns:
    def __init__(self, home: Home, fleet: Fleet, workers: int | None) -> None:
        self.home, self.fleet, self.workers = home, fleet, workers or core_count()
        self._pool = Pool(home, fleet)
        self._instance: dg.DagsterInstance | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.stop()
        if self._instance or any(self.home.run_markers.glob("*")):
            from hydro_assets.defs.instance import fail_abandoned_runs

            with self._open() as instance:
                fail_abandoned_runs(self.home, instance)

    def _open(self) -> "dg.DagsterInstance":
        from hydro_assets.defs.instance import open_instance

        self._instance = self._instance or open_instance(self.home)
        return self._instance

    def run(self, job: str, facility_ids: Sequence[str], **options: Any) -> Iterator[Finished]:
        if not facility_ids:
            return
        self._pool.grow(min(self.workers, len(facility_ids)))  # they load while Dagster does
        from hydro_assets.defs.instance import register, stretches

        partitions = register(self.home, self._open(), self.fleet.ids)
        yield from self._pool.run(job, stretches(partitions, facility_ids), options)
