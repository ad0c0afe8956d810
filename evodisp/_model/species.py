"""A species' table, resolved: its stages, and what leads from one to another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evodisp._base.errors import InputError, warn
from evodisp._base.wording import listed, shown, suggestion
from evodisp._model.expressions import tree
from evodisp._model.expressions.resolving import resolve
from evodisp._model.expressions.scope import Context, Scope, population_of
from evodisp._model.moves import resolve_moves
from evodisp._model.parts import Species, Stage, Transition

MAX_STAGES = 1000  # of one species

_UNSET = np.empty(0)


def stage_tables(species: str, spec: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The table of each stage, by its key in the model file."""
    if "stages" not in spec:
        return {f"species.{species}": spec}
    return {f"species.{species}.stages.{name}": table for name, table in spec["stages"].items()}


def resolve_species(name: str, scope: Scope) -> Species:
    """The species, but for its initial densities."""
    spec, place = scope.document["species"][name], f"{scope.name}, species.{name}"
    names = list(spec.get("stages", [None]))
    if len(names) > MAX_STAGES:
        raise InputError(
            f"{place}.stages: there are {len(names):,}, and the limit is {MAX_STAGES:,}."
        )
    stages = tuple(
        _stage(name, stage, key, table, scope)
        for stage, (key, table) in zip(names, stage_tables(name, spec).items(), strict=True)
    )
    _check_one_life_cycle(stages, scope)
    ruled = [stage for stage in stages if any(move.rule for move in stage.moves)]
    if len(ruled) > 1:
        raise InputError(
            f"{scope.name}, {ruled[1].key}.moves: {ruled[0].name} already follows a rule, and "
            "only one stage of a species can. For the other, write a rate that depends on "
            "there.fitness - here.fitness."
        )
    return Species(name, stages, spec["shared"], _sites(name, spec, scope))


def _stage(
    species: str, name: str | None, key: str, table: Mapping[str, Any], scope: Scope
) -> Stage:
    context, spec = Context(species), scope.document["species"][species]
    growth = fitness = resolve(table["growth"], f"{key}.growth", scope, context)
    if table["fitness"] is not None:
        fitness = resolve(table["fitness"], f"{key}.fitness", scope, context)
    if spec["shared"] and table["moves"]:
        raise InputError(
            f"{scope.name}, {key}.moves: a shared species is one population over all patches, "
            "so it cannot move. Remove moves or shared."
        )
    death = None
    if "death" in table:
        if scope.document["time"] == "discrete":
            raise InputError(
                f"{scope.name}, {key}.death: a death rate belongs to continuous time. In discrete "
                "time, growth already says how many are left. Remove death."
            )
        death = resolve(table["death"], f"{key}.death", scope, context)
    becomes, births = (
        _transitions(species, table.get(kind, []), f"{key}.{kind}", scope)
        for kind in ("becomes", "births")
    )
    for number, change in enumerate(becomes, 1):
        if list(spec["stages"])[change.stage] == name:
            raise InputError(
                f"{scope.name}, {key}.becomes[{number}].stage: {name} cannot become itself. Those "
                "who do not change stage stay as they are, so remove this entry."
            )
    return Stage(
        name=name,
        key=key,
        population=population_of(species, spec, name),
        growth=growth,
        fitness=fitness,
        initial=_UNSET,
        moves=resolve_moves(species, key, table["moves"], fitness, scope),
        becomes=becomes,
        births=births,
        death=death,
    )


def _transitions(
    species: str, entries: list[Mapping[str, Any]], key: str, scope: Scope
) -> tuple[Transition, ...]:
    stages, transitions = list(scope.document["species"][species].get("stages", [])), []
    for number, entry in enumerate(entries, 1):
        if entry["stage"] not in stages:
            raise InputError(
                f"{scope.name}, {key}[{number}].stage: {species} has no stage "
                f"{shown(entry['stage'])}.{suggestion(entry['stage'], stages)} Its stages are "
                f"{listed(stages)}."
            )
        rate = resolve(entry["rate"], f"{key}[{number}].rate", scope, Context(species))
        transitions.append(Transition(stages.index(entry["stage"]), rate))
    return tuple(transitions)


def _check_one_life_cycle(stages: tuple[Stage, ...], scope: Scope) -> None:
    """Stages that nothing joins would be species apart, and their contests would never end."""
    neighbours: list[set[int]] = [set() for _ in stages]
    for index, stage in enumerate(stages):
        for transition in stage.becomes + stage.births:
            if transition.stage != index:
                neighbours[index].add(transition.stage)
                neighbours[transition.stage].add(index)
    first = max(range(len(stages)), key=lambda index: len(neighbours[index]))
    joined = _reached(first, neighbours)
    for index, stage in enumerate(stages):
        if index not in joined:
            raise InputError(
                f"{scope.name}, {stage.key}: nothing leads from {stages[first].name} to "
                f"{stage.name}, or leaves {stage.name} for it. Join them with becomes or births, "
                f'as in becomes = [{{ stage = "{stage.name}", rate = 0.1 }}], or make '
                f"{stage.name} a species of its own."
            )


def warn_of_dead_ends(species: Species, model: str) -> None:
    """Say where a life cycle has no way back, since selection is blind to what happens there."""
    stages = species.stages
    onward = [{one.stage for one in stage.becomes + stage.births} for stage in stages]
    backward: list[set[int]] = [set() for _ in stages]
    steps = [(source, target) for source, targets in enumerate(onward) for target in targets]
    for source, target in steps:
        backward[target].add(source)
    if len(_reached(0, onward) & _reached(0, backward)) == len(stages):
        return
    told: set[int] = set()
    for source, target in steps:
        if target in told or source in (beyond := _reached(target, onward)):
            continue
        told |= beyond
        before, end = stages[source].name, stages[target].name
        others = set(range(len(stages))) - beyond
        unseen = sorted(_traits_of(species, beyond) - _traits_of(species, others))
        neutral = f", and selection is blind to {listed(unseen)}" if unseen else ""
        warn(
            f"{model}, {stages[target].key}: nothing leads from {end} back to {before}. So unless "
            f"{end} can last without {before}, how a mutant fares as {end} adds nothing to its "
            f"fitness{neutral}. If {end} passes on its traits, give it births or becomes."
        )


def _traits_of(species: Species, stages: set[int]) -> set[str]:
    """The traits that act in some of a species' stages."""
    expressions = (one for index in stages for one in species.stages[index].expressions())
    acting = (one.node for one in expressions if one.role != "fitness")
    return {name for node in acting for name in tree.traits_in(node)}


def _reached(first: int, neighbours: list[set[int]]) -> set[int]:
    """The stage `first`, and all that steps from a stage to its neighbours lead to."""
    reached, pending = {first}, [first]
    while pending:
        new = neighbours[pending.pop()] - reached
        reached |= new
        pending += new
    return reached


def _sites(name: str, spec: Mapping[str, Any], scope: Scope) -> tree.Node | None:
    if "sites" not in spec:
        return None
    key = f"species.{name}.sites"
    if scope.document["time"] != "discrete":
        raise InputError(
            f"{scope.name}, {key}: sites are filled once a generation, so they need "
            'time = "discrete". In continuous time, let growth fall with density.'
        )
    sites = resolve(spec["sites"], key, scope, Context(name))
    if traits := sorted(tree.traits_in(sites)):
        raise InputError(
            f"{scope.name}, {key}: all morphs compete for the same sites, so their number cannot "
            f"depend on the trait {traits[0]}. For the patch's mean of it, write "
            f"total({name}, other.{traits[0]})/{name}."
        )
    return sites
