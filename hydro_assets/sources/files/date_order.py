"""Whether 03/04/2020 is in March or April, decided from the whole column and never by default."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from hydro_assets.errors import InputError
from hydro_assets.sources.files.dates import Order, Spelling
from hydro_assets.sources.files.unsettled import Setting, Unsettled

_DIRECTIVES = {"d": "%d", "m": "%m", "y": "%Y"}
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ORDINARY_FORMAT = re.compile(r"(%[dmYy])[-/. ](%[dmYy])[-/. ](%[dmYy])([ T]%[HI](:%M(:%S)?)?( ?%p)?)?")
_MONTHS_IN_A_YEAR = 12
_WIDER = 5
"""Taking days for two-digit years scatters a record over decades: at least this many times its true span."""


class AmbiguousDates(Unsettled):
    """Every date can be read in more than one order."""


def order_of_format(time_format: str) -> Order | None:
    """The order of a format that says nothing else out of the ordinary."""
    match = _ORDINARY_FORMAT.fullmatch(time_format)
    letters = "".join(directive[1].lower() for directive in match.groups()[:3]) if match else ""
    orders: tuple[Order, ...] = ("dmy", "mdy", "ymd")
    return next((order for order in orders if order == letters), None)


def choose_order(
    texts: Sequence[str], spellings: Sequence[Spelling], place: Callable[[int], str], hint: Order | None
) -> Order | None:
    """The one order that reads the distinct dates of a column; None if none of them needs an order.

    `place` gives the file and line of a text, and `hint` is the order of the entry's other files.
    """
    open_ = {i: s.days for i, s in enumerate(spellings) if s.days and None not in s.days}
    if not open_:
        return None
    orders: tuple[Order, ...] = ("dmy", "mdy", "ymd")
    read = {order: [days[order] for days in open_.values() if order in days] for order in orders}
    most = max(map(len, read.values()))
    fitting = [order for order in orders if len(read[order]) == most]
    if "ymd" in fitting and len(fitting) > 1:
        tightest = min(np.ptp(read[order]) for order in fitting)
        fitting = [
            order
            for order in fitting
            if np.ptp(read[order]) <= _WIDER * tightest or (order != "ymd" and np.ptp(read["ymd"]) > tightest)
        ]
    if misfits := [i for i, days in open_.items() if fitting[0] not in days]:
        other = next(order for order in orders if order in open_[misfits[0]])
        witness = next(i for i, days in open_.items() if fitting[0] in days and other not in days)
        raise InputError(
            f"{place(misfits[0])}: '{texts[misfits[0]]}' is {_WORDS[other]}, but '{texts[witness]}' "
            f"({place(witness)}) is {_WORDS[fitting[0]]}. Correct the dates, or set "
            f"{_formats(texts[witness], fitting)[0].line} to have those that do not fit quarantined."
        )
    if all(read[order] == read[fitting[0]] for order in fitting):
        return fitting[0] if len(fitting) == 1 or hint not in fitting else hint
    if hint in fitting:
        return hint
    if len(monthly := [order for order in fitting if _runs_monthly(read[order])]) == 1:
        return monthly[0]
    first = next(i for i, days in open_.items() if len({days.get(order) for order in fitting}) > 1)
    raise AmbiguousDates(
        f"{place(first)}: '{texts[first]}' is ambiguous: it may be {' or '.join(_WORDS[o] for o in fitting)}, "
        "and no other date shows which.",
        _formats(texts[first], fitting),
    )


def check_not_half_converted(
    texts: Sequence[str], spellings: Sequence[Spelling], place: Callable[[int], str]
) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text."""
    converted = [s.days[None] for s in spellings if None in s.days and not s.month_only]
    as_text = [i for i, s in enumerate(spellings) if s.days and None not in s.days]
    if min(len(converted), len(as_text)) < _MONTHS_IN_A_YEAR:
        return
    dates = np.array(converted).astype("M8[D]")
    swappable = (dates - dates.astype("M8[M]")).astype(int) < _MONTHS_IN_A_YEAR
    if swappable.all() and not any({"dmy", "mdy"} <= spellings[i].days.keys() for i in as_text):
        raise InputError(
            f"{place(as_text[0])}: dates past the 12th, such as '{texts[as_text[0]]}', are text, and the others "
            "are not. A spreadsheet has probably swapped their day and month. Use the original export."
        )


def _runs_monthly(days: list[int]) -> bool:
    """The first of every month for over a year, which the other order makes 1 to 12 January of each year."""
    dates = np.unique(days).astype("M8[D]")
    months = dates.astype("M8[M]")
    consecutive = (np.diff(months).astype(int) == 1).mean() > 0.9 if len(dates) > _MONTHS_IN_A_YEAR else False
    return bool(consecutive and (dates == months).all())


def _formats(example: str, orders: Sequence[Order]) -> list[Setting]:
    mark = next(iter(re.findall(r"\d([-/. ])", example)), "/")
    directives = _DIRECTIVES if re.search(r"\d{4}", example) else _DIRECTIVES | {"y": "%y"}
    return [Setting(("time_format",), mark.join(directives[part] for part in order)) for order in orders]
