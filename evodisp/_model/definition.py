"""A model with its names resolved and its form checked, before any number is worked out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from evodisp._base.arrays import Frozen, Integers, distinct
from evodisp._base.errors import InputError, require_known
from evodisp._base.wording import SEVERAL, shown
from evodisp._model.drivers.tables import SECTIONS, Drivers, driver_quantities
from evodisp._model.expressions import tree
from evodisp._model.expressions.resolving import resolve
from evodisp._model.expressions.scope import Context, Scope
from evodisp._model.formula import Formula, formula, in_order
from evodisp._model.keys.fields import Quantity
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.parts import Species, Trait
from evodisp._model.species import resolve_species, stage_tables

MAX_SPECIES = 1000
MAX_COMPONENTS = 1_000_000  # of all traits together

_UNSET = np.empty(0)


@dataclass(frozen=True, eq=False)
class Definition:
    """What a Model keeps, so that its values can change without any file being read again."""

    name: str
    document: Mapping[str, Any]  # the validated keys, but for `landscape`
    lookup: LandscapeLookup
    landscape: Landscape  # with `distance` and the link parameters in use, and no others
    species: tuple[Species, ...]  # these and the traits still lack their initial values
    traits: tuple[Trait, ...]
    parameters: tuple[str, ...]  # those of the document, then the columns in use
    order: tuple[str, ...]  # the same, each after those that it needs
    formulas: Mapping[str, Formula]  # by key, as in `parameters.K` or `traits.m.initial`
    steady: frozenset[str] = frozenset()  # the noises that its expressions take as parameters
    drivers: Drivers = field(default_factory=dict)  # filled in by `assemble`


def define(
    document: Mapping[str, Any],
    lookup: LandscapeLookup,
    name: str,
    steady: frozenset[str] = frozenset(),
) -> Definition:
    if len(document["species"]) > MAX_SPECIES:
        raise InputError(
            f"{name}, species: there are {len(document['species']):,}, and the limit is "
            f"{MAX_SPECIES:,}."
        )
    scope = Scope(document, lookup, name)
    scope.steady = steady
    for key, spec in document["traits"].items():
        _check_trait_keys(spec, f"{name}, traits.{key}", scope)
    formulas: dict[str, Formula] = {}

    def add(source: Quantity | None, key: str, trait: Trait | None = None) -> None:
        if source is not None:
            context = Context(on_links=trait is not None and trait.per == "link")
            entries = in_order(source, f"{name}, {key}", lookup, trait)
            formulas[key] = formula(entries, key, lambda text: resolve(text, key, scope, context))

    for key, source in document["parameters"].items():
        add(source, f"parameters.{key}")
    add(document["period"], "period")
    for key, source in driver_quantities(document):
        add(source, key)
    species = tuple(resolve_species(key, scope) for key in document["species"])
    for key, spec in document["species"].items():
        for table, stage in stage_tables(key, spec).items():
            add(stage["initial"], f"{table}.initial")
    traits = _traits(species, scope)
    for trait in traits:
        for key in ("initial", "expected"):
            add(document["traits"][trait.name][key], f"traits.{trait.name}.{key}", trait)
    _refuse_unused_drivers(scope)
    for key, column in scope.columns.used_in_patches.items():
        formulas[f"parameters.{key}"] = Formula(f"parameters.{key}", column)

    parameters = (*document["parameters"], *sorted(scope.columns.used_in_patches))
    kept = dict(sorted(scope.columns.used_on_links.items()))
    if "distance" in lookup.landscape.link_parameters:
        kept = {"distance": lookup.landscape.link_parameters["distance"], **kept}
    landscape = replace(lookup.landscape, link_parameters=Frozen(kept))
    order = _order(parameters, formulas, name)
    return Definition(
        name, document, lookup, landscape, species, traits, parameters, order, formulas, steady
    )


def _refuse_unused_drivers(scope: Scope) -> None:
    for section in SECTIONS:
        for name in scope.document[section]:
            if name not in scope.drivers:
                raise InputError(
                    f"{scope.name}, {section}.{name}: no expression uses {name}. Use it in growth "
                    "or in a move, or remove it."
                )


def _order(names: tuple[str, ...], formulas: Mapping[str, Formula], model: str) -> tuple[str, ...]:
    needs = {name: formulas[f"parameters.{name}"].needs for name in names}
    try:
        return tuple(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        if len(cycle) > SEVERAL:
            cycle = [*cycle[: SEVERAL - 2], "...", cycle[-1]]
        chain = " needs ".join(cycle)
        raise InputError(
            f"{model}, parameters.{cycle[0]}: it is defined in terms of itself ({chain}). "
            "Give it a value that does not depend on it."
        ) from None


def _check_trait_keys(spec: Mapping[str, Any], place: str, scope: Scope) -> None:
    species = list(scope.document["species"])
    if spec["species"] in scope.stage_owners:
        raise InputError(
            f"{place}.species: {spec['species']} is a stage, and a trait belongs to the whole "
            f'species. Write species = "{scope.stage_owners[spec["species"]][0]}".'
        )
    if spec["per"] == "link" and scope.lookup.landscape.pool:
        raise InputError(f'{place}.per: a pool has no links. Write per = "patch", or remove per.')
    require_known(spec["species"], species, f"{place}.species", "species", "species")
    if spec["step"] <= 0:
        raise InputError(
            f"{place}.step: {shown(spec['step'])} is not above 0. For a value that does not "
            "mutate, use a parameter."
        )
    if spec["max"] is not None and spec["max"] <= spec["min"]:
        raise InputError(
            f"{place}.max: {shown(spec['max'])} is not above min, {shown(spec['min'])}. "
            "Widen the range, or use a parameter for a fixed value."
        )
    if spec["scale"] == "log" and spec["min"] < 0:
        raise InputError(
            f"{place}.min: {shown(spec['min'])} is negative, and the scale is logarithmic. "
            'Set scale = "linear".'
        )


def _traits(species: tuple[Species, ...], scope: Scope) -> tuple[Trait, ...]:
    links: dict[str, list[Integers]] = {}
    acting = [e for one in species for e in one.expressions() if e.role != "fitness"]
    deaths = [stage.death for one in species for stage in one.stages if stage.death is not None]
    for node in (*(expression.node for expression in acting), *deaths):
        for name in tree.traits_in(node):
            links.setdefault(name, [])
    for _, _, node, valued_on in acting:
        for name in (tree.traits_in(node) | tree.others_in(node)) & set(links):
            links[name] += [] if valued_on is None else [valued_on]
    traits, components = [], 0
    for name, spec in scope.document["traits"].items():
        place = f"{scope.name}, traits.{name}"
        if name not in links:
            raise InputError(
                f"{place}: neither the growth nor a move of {spec['species']} uses {name}, so "
                "nothing selects on it. Use it, or remove it."
            )
        own = distinct(np.concatenate(links[name])) if spec["per"] == "link" else None
        patches = scope.lookup.landscape.patches
        components += len(own) if own is not None else len(patches) if spec["per"] else 1
        if components > MAX_COMPONENTS:
            raise InputError(
                f"{place}: the traits have {components:,} components, and the limit is "
                f"{MAX_COMPONENTS:,}. Use fewer links, or one value per patch."
            )
        parts = patches if own is None else map(scope.lookup.link_label, own.tolist())
        labels = tuple(f"{name}[{part}]" for part in parts) if spec["per"] else (name,)
        traits.append(
            Trait(
                name=name,
                species=spec["species"],
                initial=_UNSET,
                min=spec["min"],
                max=math.inf if spec["max"] is None else spec["max"],
                scale=spec["scale"],
                step=spec["step"],
                per=spec["per"],
                labels=labels,
                links=own,
            )
        )
    return tuple(traits)
