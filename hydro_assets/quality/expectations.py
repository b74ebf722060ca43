"""Having Great Expectations judge a frame, without the set-up that it would repeat for every plant.

Its usual way in, a suite and a batch, rebuilds each expectation and works out the metrics that it needs at every
call, which takes ten times as long as the judging. Here both are done once a process. The metrics and the verdict
are still the library's own. Whatever goes wrong on this short way is tried again on the usual one.
"""

import inspect
import logging
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

import pandas as pd

Detail = Literal["BOOLEAN_ONLY", "BASIC", "COMPLETE"]
"""The library's result formats: a yes or no; counts and examples too; the label of every failing row too."""

_SELDOM_NEEDED = ("altair", "scipy.stats")
"""These take a third of the library's time to load, and serve only its charts and its tests of distributions."""
_BATCH = "frame"


@dataclass(frozen=True)
class Judgement:
    success: bool
    result: Mapping[str, Any]
    fault: str | None = None
    """Why the expectation could not be evaluated."""


class Expectation:
    """One of the library's expectations, ready to judge many frames."""

    def __init__(self, kind: str, arguments: Mapping[str, Any]) -> None:
        self._own = expectation_types()[kind](**arguments)
        self._plans: dict[Detail, tuple[Any, Any]] = {}

    def judge(self, frame: "Frame", detail: Detail) -> Judgement:
        try:
            return self.judge_directly(frame, detail)
        except Exception:  # bad arguments, for which the usual way has the words, or a release that differs
            return self.judge_as_usual(frame, detail)

    def judge_directly(self, frame: "Frame", detail: Detail) -> Judgement:
        if detail not in self._plans:
            self._plans[detail] = self._plan(frame.engine, detail)
        expectation, needs = self._plans[detail]
        options = {"result_format": dict(needs.result_format)}
        metrics = {name: frame.metric(each, options) for name, each in needs.metric_configurations.items()}
        # This is the method that every expectation implements. Its public wrapper would make the plan again.
        outcome = expectation._validate(metrics, options, frame.engine)
        outcome = outcome if isinstance(outcome, dict) else outcome.to_json_dict()
        result = {} if detail == "BOOLEAN_ONLY" else outcome.get("result") or {}
        return Judgement(bool(outcome["success"]), result)

    def _plan(self, engine: Any, detail: Detail) -> tuple[Any, Any]:
        """The expectation as a validator would rebuild it, and its metrics, each linked to those that it needs."""
        from great_expectations.validator.validation_graph import ValidationGraph

        options, configuration = {"result_format": detail}, self._own.configuration
        configuration.process_suite_parameters(None)
        configuration.kwargs["batch_id"] = _BATCH
        expectation = configuration.to_domain_obj()
        needs = expectation.get_validation_dependencies(engine, options)
        for metric in needs.get_metric_configurations():
            ValidationGraph(engine).build_metric_dependency_graph(metric, options)
        return expectation, needs

    def judge_as_usual(self, frame: "Frame", detail: Detail) -> Judgement:
        outcome = _batches().get_batch({"dataframe": frame.rows}).validate(self._own, result_format=detail)
        info = outcome.exception_info or {}
        faults = [info] if "raised_exception" in info else info.values()
        fault = next((str(each["exception_message"]) for each in faults if each["raised_exception"]), None)
        return Judgement(bool(outcome.success), outcome.result, fault)


class Frame:
    """Rows to be judged, and the metrics of them that have been computed, which expectations share."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.engine = _library().execution_engine.PandasExecutionEngine(batch_data_dict={_BATCH: rows})
        self._metrics: dict[Any, Any] = {}

    def metric(self, wanted: Any, options: dict[str, Any]) -> Any:
        if wanted.id not in self._metrics:
            for needed in wanted.metric_dependencies.values():
                self.metric(needed, options)
            self._metrics |= self.engine.resolve_metrics([wanted], self._metrics, options)
        return self._metrics[wanted.id]


@cache
def expectation_types() -> dict[str, Any]:
    """The library's classes, by names such as `expect_column_values_to_be_between`."""
    named = vars(_library().expectations).items()
    classes: list[Any] = [c for name, c in named if name.startswith("Expect") and inspect.isclass(c)]
    return {c.expectation_type: c for c in classes if not inspect.isabstract(c) and c.expectation_type}


@cache
def _batches() -> Any:
    """The definition that turns a frame into a batch."""
    gx = _library()
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("hydro")
    return source.add_dataframe_asset("frame").add_batch_definition_whole_dataframe("whole")


@cache
def _library() -> Any:
    # It logs an error for each failed metric, which we report in the operator's terms.
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    deferred = {name: _Deferred(name) for name in _SELDOM_NEEDED if name not in sys.modules}
    sys.modules.update(deferred)
    try:
        return import_module("great_expectations")
    finally:
        for module in deferred.values():
            module.withdraw()


class _Deferred(ModuleType):
    """Stands in for a module while the library is imported, and loads the real one when it is first used."""

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # which `inspect` asks of every module
            raise AttributeError(name)
        self.withdraw()
        return getattr(import_module(self.__name__), name)
