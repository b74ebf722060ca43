"""Running one facility's stages: skip what is unchanged, store what is new, keep the last good results."""

import logging
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib import import_module

import numpy as np
import pandas as pd

from hydro_assets import __version__
from hydro_assets.atomic import remove_temporaries
from hydro_assets.engine.code_version import code_version
from hydro_assets.engine.fingerprint import READ_BELOW, Fingerprints
from hydro_assets.engine.manifest import Manifest, StageRecord
from hydro_assets.engine.scope import description, scoped_context
from hydro_assets.engine.sketch import sketch
from hydro_assets.engine.status import write_status
from hydro_assets.errors import CannotAnalyse, HydroError, explain_os_error
from hydro_assets.fleet.model import Facility, Fleet
from hydro_assets.stages import STAGES, ancestors
from hydro_assets.stages.context import Fetch, Outcome
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.compact import mark_stale
from hydro_assets.warehouse.home import Home
from hydro_assets.warehouse.partitions import OwnRows, conform, write_files
from hydro_assets.warehouse.tables import TABLES

logger = logging.getLogger(__name__)

_EVIDENCE = ("data_quality", "quarantine")
"""What is stored even when a fatal check fails, since it shows why."""


@dataclass(frozen=True)
class Request:
    stages: Collection[str] = tuple(STAGES)
    force: bool = False
    fetch: Fetch = field(default_factory=Fetch)
    refresh: bool = True
    """Ask the agencies even when the facility's entries are as they were at the last fetch."""


@dataclass(frozen=True)
class Step:
    """What happened to one stage in this run."""

    stage: Stage
    record: StageRecord
    recomputed: bool
    seconds: float


def stored_steps(home: Home, facility_id: str, stages: Collection[str]) -> list[Step]:
    """The results that stand for a facility that is no longer run."""
    records = Manifest.load(home, facility_id).stages
    return [Step(STAGES[name], records[name], False, 0.0) for name in stages if records[name].is_done]


def first_failure(steps: list[Step]) -> str | None:
    return next(
        (f"{step.stage.name}: {step.record.reason}" for step in steps if not step.record.is_done), None
    )


def run_facility(home: Home, fleet: Fleet, facility_id: str, request: Request | None = None) -> list[Step]:
    """Bring the requested stages up to date. A stage's failure is recorded and returned, not raised."""
    request = request or Request()
    facility = fleet[facility_id]
    home.create()
    # Read the plants above first, so that the result does not depend on the order of the fleet.
    if wanted := {above for name in request.stages for above in STAGES[name].upstream}:
        for other in facility.upstream:
            _run(home, fleet, fleet[other], Request(wanted.union(*map(ancestors, wanted)), refresh=False))
    return _run(home, fleet, facility, request)


def _run(home: Home, fleet: Fleet, facility: Facility, request: Request) -> list[Step]:
    below = _stored_below(home, fleet, facility)
    if below and READ_BELOW & Fingerprints(home, fleet, facility).out_of_date():
        _restate(home, fleet, below)  # beforehand too, so that the mark outlasts a kill
    with _sole_writer(home, facility.id):
        steps = _FacilityRun(home, fleet, facility, request).run()
    if any(step.recomputed and (step.stage.fetches or step.stage.name in READ_BELOW) for step in steps):
        _restate(home, fleet, _stored_below(home, fleet, facility))
    return steps


def _stored_below(home: Home, fleet: Fleet, facility: Facility) -> list[Facility]:
    return [below for below in fleet.below(facility.id) if home.manifest(below.id).exists()]


def _restate(home: Home, fleet: Fleet, facilities: list[Facility]) -> None:
    """Rewrite these facilities' status. The caller holds no facility's lock, or two could wait for each other."""
    for facility in facilities:
        with _sole_writer(home, facility.id):
            _announce(Fingerprints(home, fleet, facility))


def _announce(fingerprints: Fingerprints) -> None:
    """Write the status, and show what is stale at once, even where the views read merged files."""
    stale = write_status(fingerprints, fingerprints.out_of_date())
    mark_stale(fingerprints.home, fingerprints.facility.id, stale)


@contextmanager
def _sole_writer(home: Home, facility_id: str) -> Iterator[None]:
    """Hold the facility's lock, first clearing the temporary files of a holder that was killed."""
    with home.facility_lock(facility_id):
        unfinished = home.manifest(facility_id).with_suffix(".unfinished")
        if unfinished.exists():
            for folder in (home.sources(facility_id), home.memos(facility_id)):
                remove_temporaries(folder, "**/*")
            for folder in (unfinished.parent, *map(home.table, TABLES)):
                remove_temporaries(folder, f"{home.stored_name(facility_id)}.*")
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
        yield
        unfinished.unlink()


def is_current(home: Home, fleet: Fleet, facility: Facility) -> bool:
    """Whether a run would recompute nothing, fetching aside. Refreshes its status, which `publish` then shows."""
    if not home.manifest(facility.id).exists():
        return False
    with _sole_writer(home, facility.id):
        fingerprints = Fingerprints(home, fleet, facility)
        out_of_date = fingerprints.out_of_date()
        write_status(fingerprints, out_of_date)
    return not out_of_date


def record_crash(home: Home, fleet: Fleet, facility: Facility, reason: str) -> None:
    """Mark the stage that a dead process left unfinished as failed."""
    with _sole_writer(home, facility.id):
        fingerprints = Fingerprints(home, fleet, facility)
        out_of_date = fingerprints.out_of_date() or STAGES
        record = fingerprints.manifest.stages[next(name for name in STAGES if name in out_of_date)]
        record.status, record.reason = "failed", reason
        fingerprints.manifest.save(home)
    _restate(home, fleet, [facility, *_stored_below(home, fleet, facility)])


class _FacilityRun:
    def __init__(self, home: Home, fleet: Fleet, facility: Facility, request: Request) -> None:
        self.home, self.fleet, self.facility, self.request = home, fleet, facility, request
        self.fingerprints = Fingerprints(home, fleet, facility)
        self.manifest = self.fingerprints.manifest
        self.own_rows, self.description = OwnRows(home, facility.id), description(facility)

    def run(self) -> list[Step]:
        stages = [stage for name, stage in STAGES.items() if name in self.request.stages]
        steps = [self._step(stage) for stage in stages if stage.fetches]
        # Results are marked stale before any is replaced, so that the mark outlasts a kill.
        _announce(self.fingerprints)
        if later := [self._step(stage) for stage in stages if not stage.fetches]:
            _announce(self.fingerprints)
        return steps + later

    def _step(self, stage: Stage) -> Step:
        started = time.perf_counter()
        record = self.manifest.stages[stage.name]
        stopped_by = [name for name in stage.needs if not self.manifest.stages[name].is_done]
        recompute = not stopped_by and self._is_due(stage)
        if stopped_by:
            record.status, record.reason = "blocked", f"It needs {stopped_by[0]}, which has not succeeded."
        elif recompute:
            self._attempt(stage, record)
        if stopped_by or recompute:
            self.manifest.save(self.home, flush=False)  # the status that follows the stages flushes it
        return Step(stage, record, recompute, time.perf_counter() - started)

    def _is_due(self, stage: Stage) -> bool:
        if stage.fetches:
            asked = self.request.refresh and bool(self.facility.agency_entries)
            return asked or not self.fingerprints.matches(stage)
        return self.request.force or not self.fingerprints.matches(stage)

    def _attempt(self, stage: Stage, record: StageRecord) -> None:
        try:
            self._compute(stage, record)
        except HydroError as error:
            record.status, record.reason = "failed", str(error)
        except OSError as error:
            record.status, record.reason = "failed", explain_os_error(error, self.home.path)
        except Exception as error:
            logger.exception("%s failed for %s", stage.name, self.facility.id)
            record.status = "failed"
            record.reason = (
                f"A fault in hydro-assets ({type(error).__name__}: {error}). Please report it, with the "
                f"traceback from the run's log or {self.home.log.name} in the home folder."
            )

    def _compute(self, stage: Stage, record: StageRecord) -> None:
        fingerprint, inputs = self.fingerprints.expected(stage), self.fingerprints.inputs(stage)
        context = scoped_context(
            stage, self.home, self.facility, self.fleet.folder, self.request.fetch, self.request.force
        )
        try:
            outcome = import_module(stage.module("run")).run(replace(context, own_rows=self.own_rows))
            skipped = False
        except CannotAnalyse as reason:
            outcome, skipped = Outcome({}, str(reason)), True
        if foreign := set(outcome.tables) - {table.name for table in stage.tables}:
            raise ValueError(f"{stage.name} is not declared to write {sorted(foreign)}")
        if fatal := _fatal_findings(outcome.tables.get("data_quality")):
            self._store(stage, record, outcome.tables, only=_EVIDENCE)
            raise HydroError(f"A fatal check failed. {fatal}")
        plot_svg = sketch(outcome.plot) if outcome.plot else None
        histories = (table for table in stage.tables if table.history and table.name not in outcome.tables)
        self._store(stage, record, {**outcome.tables, **{t.name: context.earlier_rows(t) for t in histories}})
        record.status, record.reason = "skipped" if skipped else "ok", outcome.summary
        record.fingerprint, record.inputs, record.settings = fingerprint, inputs, self.description
        record.method_version = f"{__version__}+{code_version(stage.name)}"
        record.fetched = self.fingerprints.fetched() if stage.fetches else None
        record.computed_at = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%f")
        record.skipped, record.plot_svg, record.outages = dict(outcome.skipped), plot_svg, outcome.outages
        record.headline = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in outcome.headline.items()
        }

    def _store(
        self,
        stage: Stage,
        record: StageRecord,
        frames: Mapping[str, pd.DataFrame],
        only: Collection[str] = TABLES,
    ) -> None:
        paths = {
            table.name: self.home.partition(table.name, self.facility.id, stage.name)
            for table in stage.tables
            if table.name in only
        }
        for name in paths:
            self.own_rows.forget(name)
        stored = write_files(
            {path: conform(TABLES[name], frames.get(name), self.facility.id) for name, path in paths.items()},
            {path: record.files[name] for name, path in paths.items() if name in record.files},
        )
        untouched = {
            name: known for name, known in record.files.items() if name in TABLES and name not in paths
        }
        record.files = untouched | {name: stored[path] for name, path in paths.items() if path in stored}


def _fatal_findings(checks: pd.DataFrame | None) -> str:
    if checks is None or checks.empty:
        return ""
    rows = zip(*(checks[name].tolist() for name in ("check", "reason", "severity", "success")), strict=True)
    return " ".join(
        f"{check}: {reason}"
        for check, reason, severity, success in rows
        if severity == "fatal" and not success
    )
