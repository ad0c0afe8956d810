"""What to tell a user whose individuals could not go on."""

from evodisp._base.wording import shown
from evodisp._engine.individuals.formulas import Written
from evodisp._engine.individuals.world import (
    BAD_LOSS,
    BAD_PLACES,
    BAD_SURVIVAL,
    NO_BOUND,
    TOO_MANY_LEAVE,
)
from evodisp._model.model import Model


def fault_message(
    model: Model, halt: int, expression: Written, site: int, value: float, time: float
) -> str:
    where, shown_value = _where(model, expression, site), f"{value:.6g}"
    when = f"at t = {time:.6g}" if time else "at the start"
    subject = f"{model.name}, {expression.key}: {when}, the {expression.meaning} {where}"
    if halt == NO_BOUND:
        return (
            f"{subject} is undefined, or has no useful bound over the traits that are present. "
            "Keep each divisor away from 0, or cap the rate with min(..., 1000)."
        )
    if halt == BAD_PLACES:
        return (
            f"{subject} is {value:.10g}, and it must be a whole number from 0 up. It is sites "
            f"times run.individuals, which is {shown(model.run.individuals)}. Change either."
        )
    if halt == BAD_LOSS:
        return (
            f"{subject} is {shown_value}, which is outside 0 to 1. Bound it with min and max, or "
            "bound its trait."
        )
    if halt == BAD_SURVIVAL:
        return (
            f"{subject} is {shown_value}. For individuals in a stage it is the chance to survive, "
            "so it cannot pass 1. Write the rest as births."
        )
    if halt == TOO_MANY_LEAVE:
        patch = _source(model, expression, site)
        return (
            f"{model.name}, {expression.key}: {when}, the fractions in patch {patch} sum to "
            f"{shown_value}, and in discrete time they cannot pass 1. Lower the rates, or bound "
            "their traits."
        )
    if expression.meaning == "birth rate":
        return (
            f"{subject}, which is growth + death, is {shown_value}, and it cannot be negative. Let "
            "death hold all that lowers growth, such as crowding and predation."
        )
    return (
        f"{subject} is {shown_value}, and it must be a number from 0 up. Write max(..., 0), or "
        "bound its trait."
    )


def limit_message(model: Model, limit: int, what: str, time: float) -> str:
    when = f"at t = {time:.6g} the population passed" if time else "the population starts beyond"
    lower = "run.individuals or run.mutation_rate" if what == "morphs" else "run.individuals"
    return f"{model.name}, run.individuals: {when} the limit of {limit:,} {what}. Lower {lower}" + (
        ", or let growth fall with density." if time else "."
    )


def _source(model: Model, expression: Written, site: int) -> str:
    landscape, links = model.landscape, expression.links
    return landscape.patches[site if links is None else landscape.sources[links[site]]]


def _where(model: Model, expression: Written, site: int) -> str:
    source, landscape = _source(model, expression, site), model.landscape
    if expression.links is None:
        return f"in patch {source}"
    return f"from patch {source} to {landscape.patches[landscape.targets[expression.links[site]]]}"
