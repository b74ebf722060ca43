"""Box and Jenkins's identification, from the unit-root tests to the joint fit."""

from dataclasses import dataclass, replace

import numpy as np

from hydro_assets.analysis.arima.estimate import Estimate, maximise
from hydro_assets.analysis.arima.grid import Orders
from hydro_assets.analysis.arima.series import Differencing, longest_run
from hydro_assets.analysis.arima.terms import CONSTANT, Kind, Structure, Term, noise_terms, terms_at
from hydro_assets.analysis.transfer.fit import Identification, TransferFit
from hydro_assets.analysis.transfer.joint import LONGEST_SETTLING, fit_structure
from hydro_assets.analysis.transfer.prewhitening import SMALL_GRID, STUDY_GRID, Prewhitened, prewhiten
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.analysis.transfer.search import LARGEST_S, Search, delays
from hydro_assets.analysis.transfer.statistics import dickey_fuller

FEWEST_TO_IDENTIFY = 50
"""Box and Jenkins's own minimum."""
_FEWEST_CYCLES = 6
_FIRST_NOISE = (2, 1, 1, 1)
"""The largest noise model that the transfer orders are first compared under."""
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


def identify(
    record: TransferRecord, pins: Pins | None = None, grid: Orders = STUDY_GRID, latest: int | None = None
) -> TransferFit:
    """Choose the orders, on the `latest` steps if given, and fit them on the whole record.

    `grid` holds the largest orders tried for the first input's prewhitening model.
    A further input that does not earn its terms is left out of the fit's `record`.
    """
    pins, searched = pins or Pins(), record.latest(latest or record.output.size)
    identification, best = _identification(searched, pins, grid)
    record, start = _kept_inputs(record, best)
    estimate = fit_structure(record, start, best.sample.differencing, None if pins.transfer else start)
    return TransferFit(estimate, record, identification)


def _identification(record: TransferRecord, pins: Pins, grid: Orders) -> tuple[Identification, Estimate]:
    record.check(max(FEWEST_TO_IDENTIFY, _FEWEST_CYCLES * record.period))
    main, *further = record.names
    whitened = {main: prewhiten(record, main, grid, pins.prewhitening)}
    whitened |= {name: prewhiten(record, name, SMALL_GRID) for name in further}
    differencing = pins.differencing or _seasonal_differencing(record, whitened)
    search, best = _choose(record, differencing, whitened, pins)
    noise_test = dickey_fuller(best.noise, record.period)
    if not (pins.differencing or noise_test.stationary):
        search, best = _choose(record, replace(differencing, d=1), whitened, pins)
    series = {**record.inputs, record.output_name: record.output}
    tests = {name: dickey_fuller(values, record.period) for name, values in series.items()}
    return Identification(tests | {"noise": noise_test}, whitened, search.candidates(best)), best


def _choose(
    record: TransferRecord, differencing: Differencing, whitened: dict[str, Prewhitened], pins: Pins
) -> tuple[Search, Estimate]:
    """Noise, transfer orders, noise again, and pruning; then each further input in turn."""
    search = _start_search(record, differencing, whitened, pins)
    main, *further = whitened.values()
    # Differencing removes a constant. With one plain difference, a drift is offered and may be pruned.
    constant = [CONSTANT] if differencing.degree <= (0 if pins.differencing else 1) else []
    noise = noise_terms((2, 0, 0, differencing.seasonal_d)) if pins.noise is None else pins.noise
    best = search.fit([*(pins.transfer or _free_lags(main)), *noise, *constant], [{}], "noise")
    fixed = [*(pins.transfer or ()), *(pins.noise or ()), *([] if differencing.degree else constant)]
    if pins.noise is None:
        best = search.noises(best, _FIRST_NOISE)
    search.calibrate(best, whitened.values())
    leaders = [best] if pins.transfer else search.transfers(best, 0, main)
    if pins.noise is None:
        best = search.noises(leaders[0])
        leaders = [search.with_noise(fit, best) for fit in leaders]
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
    phi, theta = noise_terms((0, 0, 1, 1))
    cyclic = maximise(sample, Structure([*terms, phi, theta]), without.coefficients | {phi: 0.8, theta: 0.6})
    lasting = search.score(cyclic) < search.score(without) and cyclic.coefficients[phi] > _LASTING_CYCLE
    return replace(plain, seasonal_d=int(lasting))


def _kept_inputs(record: TransferRecord, fit: Estimate) -> tuple[TransferRecord, dict[Term, float]]:
    """The record without the inputs that `fit` does not use, and its coefficients renumbered to match."""
    kept = sorted({term.source for term in fit.structure.terms})
    inputs = {record.names[source]: record.inputs[record.names[source]] for source in kept}
    renumbered = {term._replace(source=kept.index(term.source)): v for term, v in fit.coefficients.items()}
    return replace(record, inputs=inputs), renumbered
