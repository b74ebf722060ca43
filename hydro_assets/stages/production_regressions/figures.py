"""Which production figures rest on which, which could not be found, and how those that remain are described."""

from collections.abc import Mapping

import pandas as pd

from hydro_assets.analysis.production.physical import Production
from hydro_assets.analysis.production.scores import joined
from hydro_assets.stages.common.withholding import RestsOn, Review

Headline = dict[str, str | float | int | bool]
_WITHHELD = {
    "mw_per_m3s": "The power for each unit of flow is withheld, and the efficiency with it.",
    "turbine_limit_m3s": "The turbine limit is withheld.",
    "spill_m3s": "The spill is withheld.",
}


def rests_on(head_recorded: bool, turbine_flow_recorded: bool) -> RestsOn:
    """A recorded head or spill is a fact, and stays whatever becomes of the model."""
    return {
        "mw_per_m3s": (
            "efficiency",
            "turbine_limit_m3s",
            "spill_loss_mwh",
            "physical_fitted_mwh",
            "unmetered_mwh",
            "expected_mwh",
            *(() if turbine_flow_recorded else ("spill_m3s",)),
        ),
        "efficiency": ("efficiency_std_error", *(() if head_recorded else ("head_m", "tailwater_m"))),
        "turbine_limit_m3s": ("limit_reached", "forced_spill_m3s"),
        "spill_m3s": ("spill_loss_mwh", "forced_spill_m3s"),
        "spill_loss_mwh": ("spill_loss_mwh_per_year", "forced_spill_loss_mwh", "chosen_spill_loss_mwh"),
        "forced_spill_m3s": ("forced_spill_loss_mwh", "chosen_spill_loss_mwh"),
        "forced_spill_loss_mwh": ("forced_spill_loss_mwh_per_year",),
        "chosen_spill_loss_mwh": ("chosen_spill_loss_mwh_per_year",),
        "expected_mwh": (
            "expected_low_mwh",
            "expected_high_mwh",
            "shortfall_cause",
            "efficiency_change_percent",
            "efficiency_change_from",
        ),
    }


def not_found(physical: Production, shows_spill: bool) -> dict[str, str]:
    """The figures that the fit could not give, each with the reason."""
    reasons = {}
    if "efficiency" not in physical.parameters:
        reasons["efficiency"] = physical.notes["efficiency"]
    if "expected_mwh" not in physical.months:
        reasons["expected_mwh"] = physical.notes["expected_mwh"]
    if physical.limit_doubt:
        reasons["turbine_limit_m3s"] = (
            f"{physical.limit_doubt}. Records of turbine flow or spill would show it"
        )
    if not shows_spill:
        reasons["spill_m3s"] = "only the turbine flow is recorded; add spill or outflow"
    for figure in ("energy_mwh_per_year", "spill_loss_mwh_per_year"):
        if pd.isna(physical.parameters[figure]):
            reasons[figure] = "a yearly figure needs each calendar month to be recorded at least once"
    return {figure: sentence(why) for figure, why in reasons.items()}


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def annual_total_note(annual_total: pd.Series) -> str | None:
    """`annual_total` marks twelve months for each such year, the total being in the last."""
    years = pd.DatetimeIndex(annual_total.index[annual_total])[::-12].year[::-1]
    if years.empty:
        return None
    listed = ", ".join(map(str, years))
    return (
        f"the energy of {listed} looks like one annual total after eleven zeros, so those months are left out"
    )


def standing_notes(notes: Mapping[str, str], checked: Review) -> dict[str, str]:
    """The notes, by the figure that each is about, less those about a figure that a check withheld."""
    withheld = checked.tables["withheld"].dropna(subset="check")
    return {figure: note for figure, note in notes.items() if figure not in set(withheld["figure"])}


def parameters_note(notes: Mapping[str, str], checked: Review) -> str | None:
    """What remains true of the physical model, and then why the rest is withheld."""
    withheld = checked.tables["withheld"].dropna(subset="check").drop_duplicates("reason")
    said = [
        f"{_WITHHELD[row.figure]} {row.reason}" for row in withheld.itertuples() if row.figure in _WITHHELD
    ]
    note = joined(*notes.values())
    return " ".join([f"{note}.", *said] if note else said) if said else note


def describe(checked: Review, warning: str | None) -> tuple[str, Headline]:
    """The stage's summary and headline, from the figures that stand."""
    fit, months = (
        checked.tables["production_parameters"].iloc[0].dropna(),
        checked.tables["production_months"],
    )
    if "mw_per_m3s" not in fit:
        return f"The physical model is withheld. {checked.reasons['mw_per_m3s']}", {}
    summary = f"{fit['mw_per_m3s']:.3g} MW per m3/s"
    headline: Headline = {"mw_per_m3s": round(float(fit["mw_per_m3s"]), 4)}
    if "turbine_limit_m3s" in fit:
        limit = f"{'' if fit.get('limit_reached') else 'at least '}{fit['turbine_limit_m3s']:,.0f} m3/s"
        summary += f", with a turbine limit of {limit}"
        headline["turbine_limit"] = limit
    if "efficiency" in fit:
        headline["efficiency"] = round(float(fit["efficiency"]), 3)
    if judged := months["expected_mwh"].count():
        headline["shortfall_months"] = short = int(months["shortfall_cause"].count())
        summary += f"; {short} of {judged} months fell short"
    if warning:
        headline["warning"] = warning
        summary += f". Warning: {warning}"
    return f"{summary}.", headline


def describe_pumping(months: pd.DataFrame) -> tuple[str, Headline]:
    """The summary and headline of a plant that pumps."""
    totals = months.drop(columns="month").sum(min_count=1)
    if totals["pumping_mwh"] > 0:
        names = ["generation_mwh", "pumping_mwh"]
        made, used = totals[names] / 1000
        said = f"it generated {made:,.1f} GWh and used {used:,.1f} GWh in pumping"
    else:
        names = ["released_m3", "pumped_m3"]
        released, pumped = totals[names] / 1e6
        said = f"it released {released:,.1f} hm3 and pumped back {pumped:,.1f} hm3"
    return f"The plant pumps. Over the time recorded {said}.", {name: round(totals[name]) for name in names}
