"""The series of one model: all of them, on which it is estimated, and their settled part, on which it is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from hydro_assets.analysis.transfer.calendar import DAYS_A_WEEK, days_since_epoch
from hydro_assets.analysis.transfer.record import TransferRecord
from hydro_assets.errors import CannotAnalyse
from hydro_assets.stages.common.model_series import HOURS_A_DAY
from hydro_assets.stages.context import Context

Chosen = TypeVar("Chosen")


@dataclass(frozen=True)
class Span:
    """Both frames have a column for each series and a row for every step, from the same first one."""

    whole: pd.DataFrame
    settled: pd.DataFrame
    output: str = "outflow"
    step: str = "D"

    @classmethod
    def of(
        cls,
        context: Context,
        whole: pd.DataFrame,
        settled: pd.DataFrame,
        needs: str,
        output: str = "outflow",
        step: str = "D",
    ) -> "Span":
        """From the first to the last step in the fit window that has every series."""
        complete = whole.sort_index().dropna()
        if complete.empty:
            raise CannotAnalyse(f"Needs {needs}.")
        shared = context.window(complete).index
        if shared.empty:
            raise CannotAnalyse(f"Between fit_start and fit_end there is no {needs}. Widen that window.")
        whole = whole.reindex(pd.date_range(shared[0], shared[-1], freq=step, name="date"))
        settled = settled.reindex(whole.index)
        known = settled.dropna().index
        return cls(whole, settled.loc[: known[-1]] if len(known) else whole, output, step)

    def joined(self, inputs: pd.DataFrame) -> "Span":
        return Span(self.whole.join(inputs), self.settled.join(inputs), self.output, self.step)

    def record(self, series: pd.DataFrame) -> TransferRecord:
        arrays = {str(name): series[name].to_numpy(dtype=float) for name in series}
        if self.step != "D":
            return TransferRecord(arrays.pop(self.output), arrays, self.output, HOURS_A_DAY)
        first_day = days_since_epoch(series.index[0])
        return TransferRecord(arrays.pop(self.output), arrays, self.output, DAYS_A_WEEK, first_day)

    def choose(
        self, context: Context, model: str, kind: type[Chosen], search: Callable[[TransferRecord], Chosen]
    ) -> tuple[Chosen, pd.DataFrame]:
        """What the search gives on the settled series, and those series. It runs only when they have changed.

        Where they are too few or too flat to choose from, the whole record stands in for them.
        """

        def on(series: pd.DataFrame) -> tuple[Chosen, pd.DataFrame]:
            return context.memo.recall(model, kind, [series], lambda: search(self.record(series))), series

        try:
            return on(self.settled)
        except CannotAnalyse:
            if self.settled.equals(self.whole):
                raise
            return on(self.whole)
