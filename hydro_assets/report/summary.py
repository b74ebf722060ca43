"""The sentences that open a plant's page: how it behaves, and how far to trust that."""

import math
from collections.abc import Iterator

from hydro_assets.analysis.signature import NOTICEABLE_CYCLE_PERCENT
from hydro_assets.report import words
from hydro_assets.report.plant import MAIN_MODEL, StoredPlant

PROMPT_SHARE = 0.9
"""A plant that passes this much of a rise on the same day has nothing more to pass on."""
NEARLY = 0.02
"""An estimate this close to the whole of a rise is called all of it, and not 101%."""
WEEK_DAYS = 7
YEAR_DAYS = 365
AGREEMENT = ((0.9, "agrees closely"), (0.7, "agrees fairly well"), (-1.0, "agrees poorly"))
"""By r. At 0.7 the gauges account for half of the inflow's variance."""
LEAST_EXPLAINED = 0.2
"""Of the variation in release. Where the flows explain less, none of them is a guide to it."""
CLEAR_LEAD_PERCENT = 3
"""A dominance share that leads by fewer points could trail in other years."""


def behaviour(plant: StoredPlant) -> list[str]:
    parts = (_operating_class, _response, _driver, _production, _outlook)
    said = [sentence for part in parts for sentence in part(plant)]
    return said or ["There are no results yet from which to describe this plant. The sections below say why."]


def trust(plant: StoredPlant) -> list[str]:
    parts = (_caveats, _records, _window, _inflow, _model, _production_fit, _withheld)
    return [sentence for part in parts for sentence in part(plant)]


def _operating_class(plant: StoredPlant) -> Iterator[str]:
    signature = plant.signature
    if "storage_days" in signature:
        kind = words.CLASSES[signature["operating_class"]].lower()
        yield f"{plant.name} runs as a {kind} plant. {plant.as_sentence(signature.get('reason'))}"
    elif signature:
        yield f"The records do not show how {plant.name} is run. {plant.as_sentence(signature.get('reason'))}"
    if signature.get("weekly_cycling_percent", 0) >= NOTICEABLE_CYCLE_PERCENT:
        swing = words.percent(signature["weekly_cycling_percent"])
        yield f"Release follows the week, swinging by {swing} of its mean between the highest and lowest day."


def _response(plant: StoredPlant) -> Iterator[str]:
    responses = plant.each("transfer_responses", model=MAIN_MODEL, input="inflow")
    steps = {row.lag: row.step_response for row in responses if not math.isnan(row.step_response)}
    if not {0, WEEK_DAYS} <= set(steps):
        return
    today, week = ("all" if abs(s - 1) < NEARLY else _share(s) for s in (steps[0], steps[WEEK_DAYS]))
    later = ", and no more after a week" if today == week else f" and {week} after a week"
    ending = "" if steps[0] >= PROMPT_SHARE else later
    yield f"By the model, when inflow rises and stays up the plant passes on {today} of the rise the same day{ending}."


def _share(share: float) -> str:
    return "none" if round(100 * share) <= 0 else words.percent(100 * share)


def _explained(score: float) -> str:
    return "over 99%" if score > 0.99 else _share(score)


def _driver(plant: StoredPlant) -> Iterator[str]:
    if sum(row.total for row in plant.ranking) >= LEAST_EXPLAINED:
        leader, *others = plant.ranking
        if others and leader.percent - others[0].percent < CLEAR_LEAD_PERCENT:
            both = words.listed(words.predictor(row.predictor) for row in (leader, others[0]))
            yield f"{words.capital(both)} are about equally good guides to a day's release."
            return
        yield (
            f"The best guide to a day's release is {words.predictor(leader.predictor)}, with "
            f"{words.percent(leader.percent)} of what the flows explain."
        )


def _production(plant: StoredPlant) -> Iterator[str]:
    fit, flow = plant.row("production_parameters"), plant.units.flow
    if "mw_per_m3s" not in fit:
        return
    per, amount = flow.handy
    limit = (
        f", and they take up to about {flow.text(fit['turbine_limit_m3s'])}"
        if fit.get("limit_reached") and "turbine_limit_m3s" in fit
        else ""
    )
    yield f"Each {amount} through the turbines makes {words.figure(fit['mw_per_m3s'] * flow.size * per)} MW{limit}."
    if judged := plant.rows("production_months").dropna(subset=["expected_low_mwh", "energy_mwh"]).shape[0]:
        short = len(plant.shortfalls)
        yield f"Output {f'fell short in {short}' if short else 'did not fall short in any'} of {judged} months."


def _outlook(plant: StoredPlant) -> Iterator[str]:
    week, flow = plant.row("outlooks", week=1), plant.units.flow
    if week and plant.row("outlook_skill", quantity="outflow", week=1).get("has_skill"):
        low, high = flow.text(week["outflow_low_m3s"], 2), flow.text(week["outflow_high_m3s"], 2)
        yield f"In the week after {words.day(week['issued'])}, release is likely to average from {low} to {high}."


def _caveats(plant: StoredPlant) -> Iterator[str]:
    if plant.facility.get("simulated"):
        yield "The records are simulated."
    if plant.with_status("failed"):
        yield "The last run failed, so results may be missing or left from an earlier one."
    elif plant.is_stale:
        yield "Some results are out of date."


def _records(plant: StoredPlant) -> Iterator[str]:
    if plant.span:
        rejected, warnings = len(plant.rejected), len(plant.warnings)
        found = f"set aside {words.counted(rejected, 'value')}" if rejected else "rejected nothing"
        raised = words.counted(warnings, "warning") if warnings else "no warnings"
        first, last = map(words.day, plant.span)
        yield f"Screening the records from {first} to {last} {found} and raised {raised}."


def _window(plant: StoredPlant) -> Iterator[str]:
    if plant.model and plant.span:
        first, last = plant.model["first_date"], plant.model["last_date"]
        if ((plant.span[1] - plant.span[0]) - (last - first)).days > YEAR_DAYS:
            yield f"Its behaviour is described from part of that record: {words.month(first)} to {words.month(last)}."


def _inflow(plant: StoredPlant) -> Iterator[str]:
    if "r" in plant.inflow:
        r, days = plant.inflow["r"], words.counted(int(plant.inflow["n"]), "day")
        verdict = next(phrase for least, phrase in AGREEMENT if r >= least)
        yield f"The inflow {verdict} with the upstream gauges (r = {words.fixed(r, 3)} over {days})."
    elif plant.inflow:
        yield "The inflow has not been checked against a gauge."


def _model(plant: StoredPlant) -> Iterator[str]:
    for model, uses in plant.uses.items():
        judged = {row.use for row in plant.each("model_verdicts", model=model)}
        can = [words.USES[use] for use in uses]
        cannot = [phrase for use, phrase in words.USES.items() if use in judged - set(uses)]
        parts = [f"fit to {words.listed(can)}"] if can else []
        parts += [f"not {'' if can else 'fit '}to {words.listed(cannot, 'or')}"] if cannot else []
        yield f"The {words.MODELS.get(model, model)} is {', but '.join(parts)}."
        if nse := plant.row("transfer_skill", model=model, prediction="simulation").get("nse"):
            share = _explained(nse)
            yield f"On days held back from its fit, inflow alone explained {share} of the variation in release."


def _production_fit(plant: StoredPlant) -> Iterator[str]:
    score = plant.row("production_regressions", model="physical", month=None).get("cv_r2")
    if score is not None:
        share = _explained(score)
        yield f"The production model explains {share} of the variation in power, in years left out of its fit."


def _withheld(plant: StoredPlant) -> Iterator[str]:
    main = {row.figure for row in plant.each("withheld") if row.model in (None, MAIN_MODEL)}
    if names := [name for figure, name in words.FIGURES.items() if figure in main]:
        yield f"The records do not support a figure for {words.listed(names)}; Withheld figures says why."
