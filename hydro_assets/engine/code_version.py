"""A stage's code version: a digest of the modules that it imports, so that nobody must remember to bump it.

Modules are compared as syntax trees without docstrings. A comment or a reformatting therefore changes no version.
"""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from hydro_assets.atomic import read_json, write_json
from hydro_assets.digest import digest_bytes, digest_of
from hydro_assets.fleet.settings.quality import shipped_suite
from hydro_assets.shipped import PACKAGE
from hydro_assets.stages import STAGES

_LENGTH = 12
_CACHE = PACKAGE / "__pycache__" / "modules.json"
"""Parsing takes a second, so its result is kept beside Python's own."""
_NOT_METHODS = tuple(f"{PACKAGE.name}.{name}." for name in ("warehouse", "fleet.model", "fleet.settings"))
"""Storage does not change a result. Settings and facility keys do, but they enter a fingerprint as values."""


@cache
def code_version(stage_name: str) -> str:
    stage = STAGES[stage_name]
    columns = {table.name: [(column.name, column.type) for column in table.columns] for table in stage.tables}
    suite = shipped_suite(stage.name) if stage.is_checked else None
    return digest_of(modules_of(stage_name), columns, suite)[:_LENGTH]


def modules_of(stage_name: str) -> dict[str, str]:
    """The stage's `run` and all that it imports from this package, directly or not, each with its digest."""
    found, waiting = {}, [STAGES[stage_name].module("run")]
    while waiting:
        module = waiting.pop()
        if module not in found and not f"{module}.".startswith(_NOT_METHODS):
            found[module], imported = read_source()[module]
            waiting += imported
    return found


@cache
def read_source() -> dict[str, tuple[str, list[str]]]:
    """For each module of the package, the digest of its code and the modules of ours that it imports."""
    sources = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): file.read_bytes()
        for file in PACKAGE.rglob("*.py")
        if not file.name.startswith(".")  # an editor's lock or a file system's metadata
    }
    stamp = digest_of(sys.version, {module: digest_bytes(source) for module, source in sources.items()})
    with suppress(OSError):
        if (cached := read_json(_CACHE)).get("stamp") == stamp:
            return cached["modules"]
    modules = {}
    for module, source in sources.items():
        tree = ast.parse(source)
        names = list(_strip_and_list_imports(tree))
        imported = {name if name in sources else name.rpartition(".")[0] for name in names}
        modules[module] = digest_of(ast.dump(tree)), sorted(imported & sources.keys())
    with suppress(OSError):  # a read-only installation parses at every start
        write_json(_CACHE, {"stamp": stamp, "modules": modules})
    return modules


def _strip_and_list_imports(node: ast.AST) -> Iterator[str]:
    """Remove the docstrings and `if TYPE_CHECKING` blocks under a node, and name what the rest imports."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        if isinstance(block := getattr(node, field, None), list):
            block[:] = [statement for statement in block if not _is_inert(statement)]
            for statement in block:
                yield from _strip_and_list_imports(statement)


def _is_inert(statement: ast.AST) -> bool:
    if isinstance(statement, ast.If):
        return getattr(statement.test, "id", None) == "TYPE_CHECKING" and not statement.orelse
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
