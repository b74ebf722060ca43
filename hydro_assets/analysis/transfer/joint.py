"""Joint maximum likelihood for one given structure."""

from collections.abc import Iterable, Mapping

import numpy as np

from hydro_assets.analysis.arima.estimate import Estimate, maximise
from hydro_assets.analysis.arima.grid import explore, sweep
from hydro_assets.analysis.arima.sample import Sample
from hydro_assets.analysis.arima.series import Differencing
from hydro_assets.analysis.arima.terms import (
    CALENDAR_KINDS,
    CONSTANT,
    NOISE_KINDS,
    POLYNOMIAL_KINDS,
    Kind,
    Structure,
    Term,
    terms_at,
)
from hydro_assets.analysis.transfer.calendar import calendar_name, least_squares
from hydro_assets.analysis.transfer.record import TransferRecord

LONGEST_SETTLING = 30
"""Steps allowed for a decaying response to forget an unknown input."""
_DENOMINATORS = ((0.0, 0.0), (0.85, 0.0), (0.98, 0.0), (-0.6, 0.0), (1.0, -0.6))
"""Starts for delta1 and delta2: no memory, decay over a week or over months, alternation and a damped wave."""
_LARGEST_NOISE_SWEPT = 4


def transfer_terms(order: tuple[int, int, int], source: int = 0) -> list[Term]:
    r, s, b = order
    return [
        *terms_at(Kind.OMEGA, range(b, b + s + 1), source),
        *terms_at(Kind.DELTA, range(1, r + 1), source),
    ]


def transfer_order(structure: Structure, source: int = 0) -> tuple[int, int, int]:
    """(r, s, b) of one input."""
    lags = structure.lags(Kind.OMEGA, source)
    return structure.order(Kind.DELTA, source), lags[-1] - lags[0], lags[0]


def term_name(term: Term, structure: Structure, inputs: list[str]) -> str:
    """Such as omega0, counted from the delay; a further input's terms start with its name."""
    if term == CONSTANT:
        return "constant"
    if term.kind in CALENDAR_KINDS:
        return calendar_name(term)
    power = term.lag - (structure.lags(Kind.OMEGA, term.source)[0] if term.kind == Kind.OMEGA else 0)
    return f"{inputs[term.source] + '_' if term.source else ''}{term.kind.name.lower()}{power}"


def sample_for(record: TransferRecord, structure: Structure, differencing: Differencing) -> Sample:
    reach = max(term.lag for term in structure.terms if term.kind == Kind.OMEGA)
    decays = any(term.kind == Kind.DELTA for term in structure.terms)
    return record.sample(
        differencing, reach, LONGEST_SETTLING * decays, CONSTANT in structure.terms, structure.terms
    )


def fit_structure(
    record: TransferRecord,
    terms: Iterable[Term],
    differencing: Differencing,
    start: Mapping[Term, float] | None = None,
) -> Estimate:
    """Estimate these terms, and choose nothing: from `start`, in the series' `own_units`, or else from several starts.

    The first b + s outputs, which unknown inputs drive, are left out. What earlier inputs still add to later
    outputs is estimated, as r starting values for each response.
    """
    return rough_fit(record, terms, differencing, start).refined()


def rough_fit(
    record: TransferRecord,
    terms: Iterable[Term],
    differencing: Differencing,
    start: Mapping[Term, float] | None = None,
) -> Estimate:
    """`fit_structure`, only as far as comparing structures needs."""
    structure = Structure(term for term in terms if term.kind != Kind.START)
    sample = sample_for(record, structure, differencing)
    terms = list(structure.terms)
    for source in range(len(record.inputs)):
        terms += terms_at(Kind.START, range(structure.order(Kind.DELTA, source)), source)
    sample.require(len(terms))
    if start is None:
        return maximise(sample, Structure(terms), _best_of_many(sample, structure).coefficients)
    standard = standard_units(sample, start)
    return maximise(sample, Structure(terms), _calendar_start(sample, structure, standard) | standard)


def own_units(sample: Sample, coefficients: Mapping[Term, float]) -> dict[Term, float]:
    """Coefficients fitted on this sample, in the units of its series, so that they can start a fit on another."""
    return {term: value * _unit(sample, term) for term, value in coefficients.items()}


def standard_units(sample: Sample, coefficients: Mapping[Term, float]) -> dict[Term, float]:
    return {term: value / _unit(sample, term) for term, value in coefficients.items()}


def _unit(sample: Sample, term: Term) -> float:
    if term.kind == Kind.OMEGA:
        return sample.units.scale / sample.input_units[term.source].scale
    return 1.0 if term.kind in POLYNOMIAL_KINDS else sample.units.scale


def _calendar_start(sample: Sample, structure: Structure, start: Mapping[Term, float]) -> dict[Term, float]:
    """Least squares for the calendar terms, if none has a start."""
    calendar = [term for term in structure.terms if term.kind in CALENDAR_KINDS]
    if not calendar or any(term in start for term in calendar):
        return {}
    left = np.where(sample.missing, np.nan, sample.noise(structure, structure.parameters(start)).output)
    return dict(zip(calendar, least_squares(sample.calendar, left).tolist(), strict=True))


def _best_of_many(sample: Sample, structure: Structure) -> Estimate:
    deltas = [term for term in structure.terms if term.kind == Kind.DELTA and term.lag <= 2]
    starts = dict.fromkeys(tuple(pair[term.lag - 1] for term in deltas) for pair in _DENOMINATORS)
    fits = [maximise(sample, structure, dict(zip(deltas, start, strict=True))) for start in starts]
    best = min(fits, key=lambda fit: fit.misfit)
    orders = tuple(min(structure.order(kind), _LARGEST_NOISE_SWEPT) for kind in NOISE_KINDS)
    noise = explore(sweep(sample.noise(structure, best.parameters), orders), orders[2:])[orders]
    systematic = {term: value for term, value in best.coefficients.items() if term.kind not in NOISE_KINDS}
    return min(best, maximise(sample, structure, systematic | noise.coefficients), key=lambda fit: fit.misfit)
