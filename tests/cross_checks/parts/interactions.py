"""Traits that act on growth, and other species."""

import math


def local_adaptation(draft, draw):
    if draft.has_room_for_a_trait and draw.chance("local adaptation", 0.16):
        _adapt(draft, draw)


def trait_of_last_resort(draft, draw):
    if not draft.table("traits"):
        _adapt(draft, draw)


def _adapt(draft, draw):
    """Each patch has its optimum, which may lie beyond a bound."""
    draft.trait(draw, "z", *draw.one_of("bounds of z", {(-2, 2): 3, (-0.3, 0.3): 1, (0, 2): 1}))
    draft.parameters(
        optimum=draw.numbers("optimum", -1, 1, draft.patches), cost_z=draw.number("cost_z", 0.1, 3)
    )
    forms = {
        "cost_z*(z - optimum)^2": 5,
        "cost_z*abs(z - optimum)": 1.5,
        "cost_z*max(0, abs(z - optimum) - 0.4)": 1,
        "cost_z*(z - optimum)^4": 0.7,
        "cost_z*min((z - optimum)^2, 0.1 + (z + optimum)^2)": 1,
    }
    draft.hazards.append(draw.one_of("form of adaptation", forms))


def competition_by_likeness(draft, draw):
    if not (draft.has_room_for_a_trait and draw.chance("likeness", 0.1)):
        return
    draft.trait(draw, "x", *draw.one_of("bounds of x", {(-1.5, 1.5): 3, (-0.4, 0.4): 1}))
    draft.parameters(width=draw.number("width", 0.45, 1.6), skew=0)
    if draw.chance("skewed competition", 0.3):
        draft.parameters(skew=draw.number("skew", 0.05, 0.4))
    draft.crowding = "total(N, exp(-(x - other.x + skew)^2/(2*width^2)))/K"
    draft.hazards.append(draw.one_of("cost of x", {"0.5*x^2": 3, "0.5*x^4": 1}))


def contest_for_size(draft, draw):
    """The larger wins in competition, and pays for its size."""
    if not (draft.has_room_for_a_trait and draw.chance("size", 0.06)):
        return
    draft.trait(draw, "size", 0, draw.one_of("most size", [3, math.inf]))
    draft.parameters(edge=draw.number("edge", 0.5, 4), cost_size=draw.number("cost_size", 0.1, 1))
    draft.hazards.append("cost_size*size + total(N, 1 + tanh(edge*(other.size - size)))/(2*K)")


def public_good(draft, draw):
    """All gain from the mean effort, so selection may lead the population to its end."""
    if not (draft.has_room_for_a_trait and draw.chance("public good", 0.05)):
        return
    draft.trait(draw, "effort", 0, 1)
    draft.parameters(own=draw.number("own", 0, 1), cost_effort=draw.number("cost_effort", 0.1, 1))
    draft.fecundity.append("(own*sqrt(effort + 0.01) + 2*total(N, other.effort)/(0.1 + N))")
    draft.hazards.append("cost_effort*effort")


def predator(draft, draw):
    """It saturates, so that the two may cycle. The prey's defence or its own attack may evolve."""
    if not draw.chance("predator", 0.17 if draft.patches < 30 else 0.4):
        return
    draft.parameters(
        handling=draw.one_of("handling", {0: 1, draw.number("handling time", 0.3, 1.5): 2}),
        starving=draw.number("starving", 0.1, 0.5),
    )
    risk, meals, upkeep = "attack*P", "attack*N", "starving"
    if draft.trait_or_parameter(draw, "attack", 0.3, 4, 0.2, species="P"):
        risk, upkeep = "total(P, other.attack)", "starving + 0.1*attack^2"
    elif draft.has_room_for_a_trait and draw.chance("defence", 0.25):
        draft.trait(draw, "defence", 0, 3)
        risk, meals = f"{risk}*exp(-defence)", "attack*total(N, exp(-other.defence))"
        draft.fecundity.append("exp(-0.3*defence^2)")
    draft.hazards.append(f"{risk}/(1 + handling*N)")
    _add_species(draft, draw, "P", draft.net_growth(f"0.6*{meals}/(1 + handling*N)", upkeep))


def competitor(draft, draw):
    """Strong competition both ways lets whoever comes first keep the patch."""
    if draw.chance("competitor", 0.1):
        on_us, on_them = draw.numbers("competition", 0.2, 1.6, 2)
        draft.parameters(on_N=on_us, on_C=on_them, KC=draw.numbers("KC", 0.4, 3, draft.patches))
        draft.hazards.append("on_N*C/K")
        _add_species(draft, draw, "C", draft.net_growth("1", "(C + on_C*N)/KC"))


def _add_species(draft, draw, name, keys):
    if draft.most_links and draw.chance(f"{name} moves", 0.6):
        rate = draw.number(f"rate of {name}", 0.01, 0.5) / draft.most_links
        keys["moves"] = [{"rate": round(rate, 4)}]
    draft.table("species")[name] = keys
