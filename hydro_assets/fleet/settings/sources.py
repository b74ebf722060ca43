"""Settings for agency sources."""

from pydantic import Field

from hydro_assets.fleet.base import Section


class SourceSettings(Section):
    refetch_days: int | None = Field(default=None, ge=1, le=36_500)
    """Days before an agency series' latest value that each refresh asks for again, to catch revisions.
    Default: 30 for a sub-daily series, 120 for a daily one and 730 for a monthly one."""
