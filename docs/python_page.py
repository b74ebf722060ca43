"""Writes the reference part of python.md from the signatures and docstrings of the public calls."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import hydro_assets
from hydro_assets import analysis
from hydro_assets.analysis.arima import ArimaFit
from hydro_assets.analysis.arima.results import NoiseModel
from hydro_assets.analysis.grid.limits import PowerLimits
from hydro_assets.analysis.production.scenario import WhatIf
from hydro_assets.analysis.release.rule import ReleaseRule
from hydro_assets.analysis.transfer import TransferFit
from hydro_assets.analysis.transfer.fit import Identification
from hydro_assets.analysis.transfer.prewhitening import Prewhitened
from hydro_assets.analysis.transfer.response import Response

RESULTS: dict[type, str] = {
    WhatIf: "summary monthly backtest downstream years notes warnings",
    TransferFit: "order omega delta gain mean_lag equation reduced_equation reduced_terms response calendar "
    "calendar_effect adequate failed_checks diagnostics residual_correlations identification",
    ArimaFit: "order mean candidates whiten",
    NoiseModel: "coefficients noise_order seasonal_order label phi theta seasonal_phi seasonal_theta constant "
    "loglik aic bic n sigma residuals",
    Response: "gain gain_std_error mean_lag overshoots impulse step frequency apply",
    Identification: "stationarity prewhitened candidates",
    Prewhitened: "model alpha cross_correlations",
    ReleaseRule: "by_month simulate outlook",
    PowerLimits: "ceiling_mw weeks predict",
}
"""What the calls return, each with the members that are meant for users. The others serve the stages."""

LISTED_SECTIONS = ("Parameters", "Returns", "Raises", "Attributes")
"""The sections of a numpy-style docstring whose entries are a name with an indented description."""


def markdown(docstring: str) -> str:
    """A numpy-style docstring as Markdown. An indented equation is already a code block there."""
    opening, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.M)
    parts = [opening.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in LISTED_SECTIONS:
            body = re.sub(r"^(\S.*)\n {4}(?=\S)", r"- `\1`: ", body, flags=re.M).replace("\n    ", "\n  ")
        parts += [f"**{title}**", body.strip("\n")]
    return "\n\n".join(parts)


def call(function: Any) -> str:
    """The call with its defaults, but without `self` and the type annotations, some of which fill a screen."""
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{function.__name__}{inspect.Signature(plain)}"


def function_section(function: Any, heading: str, prefix: str) -> str:
    signature = textwrap.fill(prefix + call(function), 110, subsequent_indent="    ")
    return f"{heading}\n\n```text\n{signature}\n```\n\n{markdown(inspect.getdoc(function) or '')}"


def field_docstrings(definition: ast.ClassDef) -> Iterator[tuple[str, str]]:
    """Python discards the string under a field, so it is read from the source."""
    for field, following in pairwise(definition.body):
        match field, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, text


def result_section(cls: type, members: list[str]) -> str:
    """A list of the members, then a section for each method that has parameters to describe."""
    (definition,) = ast.parse(inspect.getsource(cls)).body
    fields = dict(field_docstrings(definition))
    items, methods = [], []
    for name in members:
        member = None if name in cls.__dataclass_fields__ else getattr(cls, name)
        text = fields.get(name, "") if member is None else inspect.getdoc(member) or ""
        if inspect.isfunction(member) and "\n" in text:
            methods.append(function_section(member, f"#### {cls.__name__}.{name}", ""))
        else:
            shown = call(member) if inspect.isfunction(member) else name
            items.append(f"- `{shown}`: {' '.join(text.split())}".removesuffix(": "))
    parts = [f"### {cls.__name__}", markdown(ast.get_docstring(definition) or "")]
    parts += [
        f"It also has the members of [{base.__name__}](#{base.__name__.lower()})."
        for base in cls.__bases__
        if base in RESULTS
    ]
    return "\n\n".join(filter(None, [*parts, "\n".join(items), *methods]))


def python_calls() -> str:
    public = [(m.__name__, getattr(m, name)) for m in (analysis, hydro_assets) for name in m.__all__]
    functions = [(module, item) for module, item in public if inspect.isfunction(item)]
    index = ", ".join(f"[`{item.__name__}`](#{item.__name__})" for _, item in functions)
    calls = [function_section(item, f"### {item.__name__}", f"{module}.") for module, item in functions]
    errors = [
        f"- `{module}.{item.__name__}`: {inspect.getdoc(item)}"
        for module, item in public
        if inspect.isclass(item)
    ]
    results = [result_section(cls, members.split()) for cls, members in RESULTS.items()]
    return "\n\n".join(["## Calls", index, *calls, "## Results", *results, "## Errors", "\n".join(errors)])
