"""Spreading a fleet over worker processes, and carrying on when one of them dies."""

import multiprocessing
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import wait
from typing import Any

from hydro_assets.defs import stretches
from hydro_assets.defs.worker import Batch, BatchEnded, Finished, Ready, serve
from hydro_assets.engine.runner import record_crash
from hydro_assets.errors import HydroError, StorageError
from hydro_assets.fleet.model import Fleet
from hydro_assets.warehouse.home import Home

_ATTEMPTS = 2
"""A death may be bad luck. Two on the same facility are taken to be its doing."""
_LONGEST_LOG_BYTES = 5_000_000


def _rotate_log(home: Home) -> None:
    """Begin a new log once it is long, keeping only the one before."""
    with suppress(OSError):  # there is none yet, or another run holds it open
        if home.log.stat().st_size > _LONGEST_LOG_BYTES:
            home.log.replace(home.earlier_log)


class _Worker:
    def __init__(self, home: Home, fleet: Fleet) -> None:
        spawn = multiprocessing.get_context("spawn")
        self.pipe, far_end = spawn.Pipe()
        self.process = spawn.Process(target=serve, args=(far_end, home, fleet.path, fleet.ids), daemon=True)
        self.process.start()
        far_end.close()
        self.unfinished: list[str] | None = None
        """The rest of its batch; None when it has none."""
        self.had_failure = False

    def begin(self, batch: Batch) -> None:
        self.unfinished, self.had_failure = list(batch.facility_ids), False
        with suppress(OSError):  # a worker that is dead already is noticed when it is next read
            self.pipe.send(batch)

    def receive(self) -> Ready | Finished | BatchEnded | None:
        """None if the process has died."""
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            return None

    def stop(self) -> None:
        self.process.kill()  # safe at any moment, since every write is atomic
        self.process.join()
        self.pipe.close()


class Pool:
    def __init__(self, home: Home, fleet: Fleet) -> None:
        self.home, self.fleet = home, fleet
        self.workers: list[_Worker] = []

    def grow(self, size: int) -> None:
        if size and not self.workers:
            _rotate_log(self.home)
        while len(self.workers) < size:
            self.workers.append(_Worker(self.home, self.fleet))

    def stop(self) -> None:
        for worker in self.workers:
            worker.stop()

    def run(self, job: str, facility_ids: Sequence[str], options: dict[str, Any]) -> Iterator[Finished]:
        """Run the job on these facilities, and yield each as it ends."""
        waiting, deaths = deque(stretches(self._partitions, facility_ids)), Counter[str]()
        while waiting or any(worker.unfinished is not None for worker in self.workers):
            for worker in self.workers:
                if waiting and worker.unfinished is None:
                    worker.begin(Batch(job, self._take(waiting), options))
            busy = {worker.pipe: worker for worker in self.workers if worker.unfinished is not None}
            for pipe in wait(list(busy)):
                yield from self._handle_message(busy[pipe], waiting, deaths)  # type: ignore[index]

    @cached_property
    def _partitions(self) -> list[str]:
        """In Dagster's order, from the first worker that is ready."""
        for _ in range(_ATTEMPTS * len(self.workers)):
            pipe = wait([worker.pipe for worker in self.workers])[0]
            worker = next(worker for worker in self.workers if worker.pipe is pipe)
            message = worker.receive()
            if isinstance(message, Ready):
                if message.error:
                    raise StorageError(message.error)
                return message.partitions
            self._replace(worker)
        raise HydroError(
            f"The worker processes die as they start (exit code {worker.process.exitcode}). If memory ran out, "
            f"use fewer --workers; otherwise see {self.home.log}."
        )

    def _replace(self, worker: _Worker) -> None:
        worker.stop()
        self.workers[self.workers.index(worker)] = _Worker(self.home, self.fleet)

    def _take(self, waiting: deque[list[str]]) -> list[str]:
        """Large batches while much is left and small ones near the end, so that the workers finish together."""
        share = -(-sum(map(len, waiting)) // (2 * len(self.workers) - 1))
        size = min(share, self.fleet.service.batch_size)
        stretch = waiting.popleft()
        if stretch[size:]:
            waiting.appendleft(stretch[size:])
        return stretch[:size]

    def _handle_message(
        self, worker: _Worker, waiting: deque[list[str]], deaths: Counter[str]
    ) -> Iterator[Finished]:
        message, unfinished = worker.receive(), worker.unfinished or []
        if isinstance(message, Finished):
            unfinished.remove(message.facility_id)
            worker.had_failure |= message.failure is not None
            yield message
        elif isinstance(message, BatchEnded):
            if message.error and (unfinished or not worker.had_failure):
                raise HydroError(
                    f"The run could not go on: {message.error}\nWhat was finished is kept. Check the free disk "
                    f"space in {self.home.path} and run again; {self.home.log.name} there has the details."
                )
            worker.unfinished = None
        elif message is None:
            self._replace(worker)
            deaths.update(unfinished[:1])
            if unfinished and deaths[unfinished[0]] == _ATTEMPTS:
                yield self._give_up(unfinished.pop(0), worker.process.exitcode)
            if unfinished:
                waiting.appendleft(unfinished)

    def _give_up(self, facility_id: str, exit_code: int | None) -> Finished:
        reason = (
            f"Its worker process died {_ATTEMPTS} times (exit code {exit_code}). If memory ran out, use fewer "
            f"--workers; otherwise see {self.home.log.name} in the home folder."
        )
        record_crash(self.home, self.fleet, self.fleet[facility_id], reason)
        return Finished(facility_id, reason, 0.0)
