"""Box and Jenkins's identification, from the unit-root tests to the joint fit."""

from dataclasses import dataclass, replace

import numpy as np

from hydro_assets.analysis.arima.estimate import Estimate, maximise
from hydro_assets.analysis.arima.grid import Orders
from hydro_assets.analysis.arima.model import ArimaFit
from hydro_assets.analysis.arima.series import Differencing, longest_run
from hydro_assets.analysis.arima.terms import (
    CALENDAR_KINDS,
    CONSTANT,
    NOISE_KINDS,
    Kind,
    Structure,
    Term,
    noise_terms,
    terms_at,
)
from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK, supported_terms
from hydro_assets.analysis.transfer.fit import TransferFit
from hydro_assets.analysis.transfer.joint import LONGEST_SETTLING, own_units, rough_fit, standard_units
from hydro_assets.analysis.transfer.prewhitening import (
    SMALL_GRID,
    STUDY_GRID,
    Prewhitened,
    input_model,
    whiten_both,
)
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.revision import Revision
from hydro_assets.analysis.transfer.search import FINALISTS, LARGEST_S, LASTING_CYCLE_START, Search, delays
from hydro_assets.analysis.transfer.selection import Selection, Specification, WhiteningFilter, as_columns
from hydro_assets.analysis.transfer.statistics import UnitRootTest, dickey_fuller

FEWEST_TO_IDENTIFY = 50
"""Box and Jenkins's own minimum."""
_FEWEST_CYCLES = 6
_DAYS_PREWHITENED = 3660
"""Ten years settle the input's model, which only guides the search and feeds a check."""
_FIRST_NOISE = (2, 1)
"""The largest p and q that the transfer orders are first compared under."""
_LASTING_CYCLE = 0.9
"""A seasonal autoregressive coefficient above this is taken for a seasonal unit root."""


@dataclass(frozen=True)
class Pins:
    """What the analyst has fixed. The rest is chosen."""

    transfer: tuple[Term, ...] | None = None
    """The first input's numerator and denominator."""
    noise: tuple[Term, ...] | None = None
    differencing: Differencing | None = None
    prewhitening: tuple[Orders, Differencing] | None = None
    calendar: bool = True
    """Whether daily series are offered calendar terms. If not, a weekly cycle is differenced, as in the study."""


@dataclass(frozen=True, eq=False)
class Choice:
    """The orders that the search chose, before they are checked against a whole record."""

    pins: Pins
    search: Search
    best: Estimate
    input_models: dict[str, ArimaFit]
    noise_test: UnitRootTest

    def revised(self, record: TransferRecord, mend: bool = True) -> Specification:
        """With the calendar terms and the slow tail that this record shows.

        With `mend`, a few terms may also be dropped or added, if that makes the model pass the robust tests.
        """
        pins, differencing, sources = self.pins, self.best.sample.differencing, self._sources
        names = [self.search.names[source] for source in sources]
        record = record.with_inputs(names)
        chosen = own_units(self.best.sample, self.best.coefficients)
        start = {term._replace(source=sources.index(term.source)): value for term, value in chosen.items()}
        terms = [*start, *_calendar(record, differencing, pins)]
        fit = rough_fit(record, terms, differencing, start)
        if pins.transfer:  # The search tried only one start for it.
            fit = min(fit, rough_fit(record, terms, differencing), key=lambda each: each.misfit)
        closed = [
            *([Kind.OMEGA, Kind.DELTA] if pins.transfer else ()),
            *(() if pins.noise is None else NOISE_KINDS),
        ]
        revision = Revision(record, {*(pins.transfer or ()), *(pins.noise or ())}, closed)
        fit = revision.lengthened(revision.without_false_root(revision.pared(fit)))
        if mend:
            fit = revision.mended(
                fit, [self.input_models[name].whiten(record.inputs[name]) for name in names]
            )
        return Specification.of(fit, names)

    def selection(self, record: TransferRecord) -> Selection:
        """The model of this record, with the evidence from which it was chosen."""
        specification, chosen = self.revised(record), self.best
        final = {
            term._replace(source=self._sources[term.source]): value
            for term, value in specification.terms
            if term.kind not in (Kind.START, *CALENDAR_KINDS)
        }
        if final.keys() != chosen.coefficients.keys():
            chosen = self.search.fit(standard_units(chosen.sample, final), "revision")
        filters = {name: WhiteningFilter.of(model) for name, model in self.input_models.items()}
        return Selection(specification, filters, self.noise_test, as_columns(self.search.candidates(chosen)))

    @property
    def _sources(self) -> list[int]:
        """The inputs that earned their terms."""
        return sorted({term.source for term in self.best.structure.terms})


def identify(record: TransferRecord, pins: Pins | None = None) -> TransferFit:
    """Choose the terms and fit them. A further input that earns none is left out of the fit's `record`."""
    return choose(record, pins).selection(record).fit(record, record)


def choose(
    record: TransferRecord, pins: Pins | None = None, grid: Orders = STUDY_GRID, end: int | None = None
) -> Choice:
    """Search for the orders. No output from step `end` on has any part in the choice.

    `grid` holds the largest orders tried for the first input's prewhitening model.
    """
    pins, searched = pins or Pins(), record.between(0, end)
    searched.check(max(FEWEST_TO_IDENTIFY, _FEWEST_CYCLES * record.period))
    by_calendar = pins.calendar and record.period == DAYS_A_WEEK
    sampled = record.latest(_DAYS_PREWHITENED) if by_calendar else record
    main, *further = record.names
    models = {main: input_model(sampled, main, grid, pins.prewhitening)}
    models |= {name: input_model(sampled, name, SMALL_GRID) for name in further}
    whitened = {name: whiten_both(searched, name, model) for name, model in models.items()}
    plain = Differencing(0, 0, record.period)
    differencing = pins.differencing or (plain if by_calendar else _seasonal_differencing(searched, whitened))
    searched = searched.anomalies(_calendar(searched, differencing, pins))
    search, best = _search(searched, differencing, whitened, pins)
    noise_test = dickey_fuller(best.noise, record.period)
    if not (pins.differencing or noise_test.stationary):
        search, best = _search(searched, replace(differencing, d=1), whitened, pins)
    return Choice(pins, search, best, models, noise_test)


def _calendar(record: TransferRecord, differencing: Differencing, pins: Pins) -> list[Term]:
    """The calendar terms on offer. A weekly difference leaves nothing for weekday levels to explain."""
    if not (pins.calendar and record.period == DAYS_A_WEEK):
        return []
    terms = supported_terms(record.days[record.complete])
    return [term for term in terms if not (differencing.seasonal_d and term.kind == Kind.WEEKDAY)]


def _search(
    record: TransferRecord, differencing: Differencing, whitened: dict[str, Prewhitened], pins: Pins
) -> tuple[Search, Estimate]:
    """Noise, transfer orders, noise again, and pruning; then each further input in turn."""
    search = _start_search(record, differencing, whitened, pins)
    main, *further = whitened.values()
    # Differencing removes a constant. With one plain difference, a drift is offered and may be pruned.
    constant = [CONSTANT] if differencing.degree <= (0 if pins.differencing else 1) else []
    noise = noise_terms((2, 0, 0, differencing.seasonal_d)) if pins.noise is None else pins.noise
    best = search.fit(dict.fromkeys([*(pins.transfer or _free_lags(main)), *noise, *constant], 0.0), "noise")
    fixed = [*(pins.transfer or ()), *(pins.noise or ()), *([] if differencing.degree else constant)]
    if pins.noise is None:
        best = search.noises(best, _FIRST_NOISE)
    search.calibrate(best, whitened.values())
    leaders = [best] if pins.transfer else search.transfers(best, 0, main)[:FINALISTS]
    if pins.noise is None:
        best = search.noises(leaders[0])
        leaders = [best, *(search.with_noise(fit, best) for fit in leaders[1:])]
    best = search.pruned(leaders, fixed)
    for source, prewhitened in enumerate(further, start=1):
        best = min(best, search.pruned(search.transfers(best, source, prewhitened), fixed), key=search.score)
    if further and pins.noise is None:
        best = search.pruned([search.noises(best)], fixed)
    return search, best


def _free_lags(prewhitened: Prewhitened) -> list[Term]:
    """A weight at every lag that a candidate could reach, which assumes no shape for the response."""
    return terms_at(Kind.OMEGA, {b + s for b in delays(prewhitened) for s in range(LARGEST_S + 1)})


def _start_search(
    record: TransferRecord, differencing: Differencing, whitened: dict[str, Prewhitened], pins: Pins
) -> Search:
    """Every candidate is scored on the outputs that the farthest-reaching of them can explain."""
    terms = [*(pins.transfer or ()), *(term for each in whitened.values() for term in _free_lags(each))]
    reach, complete = max(term.lag for term in terms), record.complete
    settle = min(LONGEST_SETTLING, int(complete.sum()) // 50)
    settled = np.arange(complete.size) >= np.argmax(complete) + reach + settle
    return Search(record.keeping(settled).sample(differencing, reach, settle), record.names)


def _seasonal_differencing(record: TransferRecord, whitened: dict[str, Prewhitened]) -> Differencing:
    """Difference by the period if the noise has a cycle that earns its terms and hardly fades."""
    plain = Differencing(0, 0, record.period)
    search = _start_search(record, plain, whitened, Pins())
    sample = search.sample
    if not 0 < record.period < longest_run(~sample.missing):
        return plain
    terms = [*_free_lags(whitened[record.names[0]]), *noise_terms((2, 1, 0, 0)), CONSTANT]
    without = maximise(sample, Structure(terms), {})
    phi, _ = LASTING_CYCLE_START
    cyclic = maximise(
        sample, Structure([*terms, *LASTING_CYCLE_START]), without.coefficients | LASTING_CYCLE_START
    )
    lasting = search.score(cyclic) < search.score(without) and cyclic.coefficients[phi] > _LASTING_CYCLE
    return replace(plain, seasonal_d=int(lasting))
