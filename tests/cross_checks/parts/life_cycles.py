"""The life cycle of the focal species, which takes up the terms that the other parts left."""

_CYCLES = {"plain": 56, "juveniles": 13, "infection": 11, "sexes": 7, "dormancy": 6, "sites": 7}
# The quantity of each life cycle that may evolve, with its bounds.
_QUANTITIES = {
    "juveniles": ("maturing", 0, 1),
    "infection": ("resistance", 0, 1),
    "sexes": ("sons", 0.02, 0.98),
    "dormancy": ("waking", 0, 1),
}


def _cycle(draft, draw):
    cycle = draw.one_of("life cycle", _CYCLES)
    return "plain" if cycle == "sites" and not draft.discrete else cycle


def trait_of_the_life_cycle(draft, draw):
    if quantity := _QUANTITIES.get(_cycle(draft, draw)):
        draft.trait_or_parameter(draw, *quantity, probability=0.45)


def life_cycle(draft, draw):
    cycle = _cycle(draft, draw)
    births = "*".join(draft.fecundity)
    if cycle in ("plain", "sites"):
        species = _without_stages(draft, draw, births, cycle == "sites")
        movers = [species]
    else:
        write = {"juveniles": _juveniles, "infection": _infection, "sexes": _sexes}
        stages = write.get(cycle, _dormancy)(draft, draw, _crowded(draft, draw, births))
        species, (first, second) = {"stages": stages}, stages.values()
        movers = [[first, second], [first], [second]][draw.one_of("who moves", [0, 1, 2])]
    for mover in movers if draft.moves else ():
        mover["moves"] = draft.moves
    draft.document["species"] = {"N": species} | draft.table("species")


def _crowded(draft, draw, births):
    if draw.chance("overcompensation", 0.45):
        return f"{births}*exp(-{draft.crowding})"
    return f"{births}/(1 + {draft.crowding})"


def _without_stages(draft, draw, births, has_sites):
    if not draft.discrete:
        return draft.net_growth(births, " + ".join(["0.2", draft.crowding, *draft.hazards]))
    survival = f"*exp(-({' + '.join(draft.hazards)}))" if draft.hazards else ""
    growth = _crowded(draft, draw, births) + survival
    if has_sites:
        return {"growth": growth, "sites": 1}
    return {"growth": f"0.5 + {growth}" if draw.chance("adults survive", 0.15) else growth}


def _stage(draft, death, *, becomes=None, births=None, sheltered=False):
    """A stage with this rate of death of its own. The other two map stages to rates."""
    deaths = " + ".join([str(death), *([] if sheltered else draft.hazards)])
    keys = {"growth": f"-({deaths})", "death": deaths}
    if draft.discrete:
        keys = {"growth": f"exp(-({deaths}))"}
    for key, rates in (("becomes", becomes), ("births", births)):
        if rates:
            keys[key] = [{"stage": stage, "rate": rate} for stage, rate in rates.items()]
    return keys


def _juveniles(draft, draw, births):
    """Those who mature sooner are less fertile."""
    draft.parameters(d=draw.number("d", 0.1, 0.8))
    return {
        "young": _stage(draft, 0.1, becomes={"adult": "maturing"}),
        "adult": _stage(draft, "d", births={"young": f"(1.3 - maturing)*{births}"}),
    }


def _infection(draft, draw, births):
    """The infection may die out or return, and resisting it costs births."""
    draft.parameters(beta=draw.number("beta", 0.3, 5), virulence=draw.number("virulence", 0.1, 1))
    force = "beta*(1 - resistance)*ill"
    force = f"1 - exp(-{force})" if draft.discrete else force
    births = f"(1 - 0.5*resistance^2)*{births}"
    return {
        "well": _stage(draft, 0.3, becomes={"ill": force}, births={"well": births}),
        "ill": _stage(draft, "0.3 + virulence", becomes={"well": 0.1}),
    }


def _sexes(draft, draw, births):
    """Each young counts half for its mother and half for its father."""
    draft.parameters(search=draw.one_of("search", [1e-3, 0.1]), d=draw.number("d", 0.1, 0.6))
    of_mother = f"{births}*male/(search + female + male)"
    of_father = f"{births}/(search + female + male)"
    daughters, sons = "(1 - sons)*female", "sons*female"
    if "sons" in draft.table("traits"):
        daughters, sons = "total(female, 1 - other.sons)", "total(female, other.sons)"
    mothers = {"female": f"(1 - sons)*{of_mother}", "male": f"sons*{of_mother}"}
    fathers = {"female": f"{daughters}*{of_father}", "male": f"{sons}*{of_father}"}
    return {
        "female": _stage(draft, 0.2, births=mothers),
        "male": _stage(draft, "d", births=fathers),
    }


def _dormancy(draft, draw, births):
    """Seeds wait in shelter, and plants are short-lived."""
    draft.parameters(decay=draw.number("decay", 0.01, 0.3))
    return {
        "seed": _stage(draft, "decay", becomes={"plant": "waking"}, sheltered=True),
        "plant": _stage(draft, 5 if draft.discrete else 0.6, births={"seed": births}),
    }
