"""What a stage may see of its facility. Anything more would change its result without changing its fingerprint."""

from pathlib import Path
from typing import Any, cast

from pydantic_core import to_jsonable_python

from hydro_assets.digest import digest_of
from hydro_assets.engine.code_version import code_version
from hydro_assets.fleet.model import Facility
from hydro_assets.stages import STAGES, read_by
from hydro_assets.stages.context import Context, Fetch
from hydro_assets.stages.memo import Memo
from hydro_assets.stages.stage import Stage
from hydro_assets.warehouse.home import Home


class _Declared:
    """Stands in for a facility or its settings, with only the attributes that a stage declares."""

    def __init__(self, declared_as: str, values: dict[str, Any]) -> None:
        self._declared_as, self._values = declared_as, values

    def __getattr__(self, name: str) -> Any:
        if name not in self._values:
            raise AttributeError(f"'{name}' is not among the stage's {self._declared_as}")
        return self._values[name]

    def model_copy(self, update: dict[str, Any]) -> "_Declared":
        return _Declared(self._declared_as, self._values | update)


def _values(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def scoped_context(
    stage: Stage, home: Home, facility: Facility, folder: Path, fetch: Fetch, force: bool = False
) -> Context:
    settings = _values(facility.settings, stage.settings)
    if stage.is_checked:
        overrides = facility.settings.expectations
        settings["expectations"] = {suite: overrides[suite] for suite in overrides if suite == stage.name}
    keys = _values(facility, ("id", *stage.facility_keys)) | {"settings": _Declared("settings", settings)}
    tables = {t.name for name in read_by(stage.name) for t in STAGES[name].tables if not t.diagnostic}
    version = digest_of(code_version(stage.name), declared_values(stage, facility))
    memo = Memo(home.memos(facility.id) / stage.name, version, force)
    shown = cast(Facility, _Declared("facility_keys", keys))
    return Context(home, shown, folder, fetch, frozenset(tables), memo)


def declared_values(stage: Stage, facility: Facility) -> Any:
    """All that `scoped_context` shows of the facility, as JSON values."""
    values = [_values(facility, stage.facility_keys), _values(facility.settings, stage.settings)]
    return [*to_jsonable_python(values, exclude_none=True), _overrides(facility).get(stage.name) or None]


def description(facility: Facility) -> dict[str, Any]:
    """The facility and its settings, for `lineage`."""
    described = facility.model_dump(mode="json", exclude={"name", "label"}, exclude_none=True)
    described["settings"]["expectations"] = _overrides(facility)
    return described


def _overrides(facility: Facility) -> dict[str, Any]:
    """Only the keys that were written: one that is left out takes the shipped check's value, not a default."""
    return {
        suite: {name: check.model_dump(mode="json", exclude_unset=True) for name, check in checks.items()}
        for suite, checks in facility.settings.expectations.items()
    }
