"""What to tell a user whose model broke the limits on its rates while it was being followed."""

from evodisp._engine.equations.building.blocks import Equations
from evodisp._engine.equations.system import BAD_LOSS, NEGATIVE_MULTIPLIER, NEGATIVE_RATE, Fault
from evodisp._model.model import Model


def fault_message(model: Model, equations: Equations, halt: int, fault: Fault) -> str:
    if halt in (NEGATIVE_RATE, BAD_LOSS):
        return f"{model.name}, {_of_route(model, equations, halt, fault)}"
    return f"{model.name}, {_of_node(model, equations, halt, fault)}"


def _of_route(model: Model, equations: Equations, halt: int, fault: Fault) -> str:
    route, value, names = fault.site, f"{fault.value:.6g}", model.landscape.patches
    for routes in equations.routes[fault.species]:
        if route < len(routes.sources):
            break
        route -= len(routes.sources)
    homes = equations.networks[fault.species].homes
    source, target = (
        names[homes[end[route]] % len(names)] for end in (routes.sources, routes.targets)
    )
    if routes.kind in ("births", "becomes"):
        place, where = f"{routes.stage.key}.{routes.kind}", f"in patch {source}"
    else:
        place = f"{routes.stage.key}.moves"
        where = f"from patch {source} to {'the pool' if model.landscape.pool else target}"
    if halt == BAD_LOSS:
        return (
            f"{place}: the loss {where} becomes {value}, which is outside 0 to 1. Bound it with "
            "min and max, or bound its trait."
        )
    return (
        f"{place}: the rate {where} becomes {value}, and a rate must be a number from 0 up. "
        "Write max(..., 0), or bound its trait."
    )


def _of_node(model: Model, equations: Equations, halt: int, fault: Fault) -> str:
    species, names = model.species[fault.species], model.landscape.patches
    stage, patch = divmod(int(equations.networks[fault.species].homes[fault.site]), len(names))
    table, value = species.stages[stage].key, f"{fault.value:.6g}"
    in_transit = fault.site >= model.compartments
    if halt == NEGATIVE_MULTIPLIER and in_transit:
        return (
            f"species.{species.name}.sites: their number in patch {names[patch]} becomes "
            "negative. Write max(..., 0)."
        )
    if halt == NEGATIVE_MULTIPLIER:
        return (
            f"{table}.growth: the multiplier in patch {names[patch]} becomes {value}, and in "
            "discrete time it cannot be negative. Use a form such as exp(...), or write "
            "max(..., 0)."
        )
    key, deed = "moves", "leave"
    if species.staged and not in_transit:
        key, deed = "becomes", "change stage in"
    return (
        f"{table}.{key}: the fractions that {deed} patch {names[patch]} sum to {value}, and in "
        "discrete time they cannot pass 1. Lower the rates, or bound their traits."
    )
