"""Settings for dominance and the signature."""

import re

from pydantic import field_validator

from hydro_assets.fleet.base import Section

MOST_PINNED_TERMS = 12
_TERM = re.compile(r"(inflow|outflow)_lag(0|[1-9][0-9]{0,2})")


class SignatureSettings(Section):
    dominance_terms: tuple[str, ...] | None = None
    """Predictors to rank for the `daily` model, such as `["inflow_lag0", "outflow_lag1"]`, with lags in days.
    Default: the terms of the fitted equation, with today's inflow and at least one past outflow."""

    @field_validator("dominance_terms")
    @classmethod
    def _lagged_flows(cls, terms: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if terms is None:
            return None
        if not 1 <= len(terms) <= MOST_PINNED_TERMS:
            raise ValueError(
                f"{len(terms)} terms are listed. List 1 to {MOST_PINNED_TERMS}, or remove the key."
            )
        for term in terms:
            if not _TERM.fullmatch(term):
                raise ValueError(
                    f"'{term}' is not a term. Write inflow_lagN or outflow_lagN, with N in days."
                )
            if term == "outflow_lag0":
                raise ValueError(
                    "'outflow_lag0' is what the terms explain. Use outflow_lag1 or a longer lag."
                )
            if terms.count(term) > 1:
                raise ValueError(f"'{term}' is listed twice. Keep one.")
        return terms
