"""Choosing one site from a saved file that may hold several."""

from collections.abc import Mapping

import pandas as pd

from hydro_assets.sources.agencies.values import Value, to_frame


def one_site(by_site: Mapping[str, list[Value]], wanted: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The values of the only site, or of the one that the entry's `id` names; and any note on the choice."""
    sites = ", ".join(sorted(by_site)[:20])
    if not by_site:
        raise ValueError("it holds no values that can be used. Download it again, for dates that have some.")
    site = (wanted or "").removeprefix("USGS-").removeprefix("GHCND:")
    if site in by_site:
        return to_frame(by_site[site]), []
    if len(by_site) > 1:
        raise ValueError(f"it holds several sites. Set 'id' to one of: {sites}.")
    notes = [f"The entry's id is {wanted}, but the file holds site {sites}."] if wanted else []
    return to_frame(*by_site.values()), notes
