"""What each name in an expression means, and where it may be used."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from evodisp._base.errors import InputError
from evodisp._base.wording import listed, shortened, suggestion
from evodisp._model.expressions import tree
from evodisp._model.expressions.columns import LandscapeColumns
from evodisp._model.expressions.syntax import (
    NAME,
    MisuseError,
    Name,
    stray_dot,
)
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.operators.table import function_names

_RESERVED = {
    "t": "time",
    "pi": "the number π",
    "here": "a move's source",
    "there": "a move's destination",
    "fitness": "what movers perceive",
    "distance": "a link's length",
    # No later function joins these, since a released model may use its name for something else.
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "min", "max"), "a function"),
    **dict.fromkeys(("sin", "cos", "tanh", "sum"), "a function"),
}
_WITHOUT_POOL = 'Remove it, or set landscape.links = "all".'
_KINDS = {"parameters": "a parameter", "species": "a species", "traits": "a trait"}
_KINDS |= {"noise": "a noise", "series": "a series"}


@dataclass(frozen=True)
class Context:
    """The place of an expression in a model, which decides the names that it may use."""

    species: str | None = None  # whose it is; None where only constants may be used
    on_links: bool = False
    fitness: tree.Node | None = None
    in_sum: bool = False
    in_pool: bool = False  # in a move that leads into the pool
    summed: tuple[str, ...] = ()  # the species of the totals that it stands in


class Scope:
    """The names of one model. It notes which drivers and columns its expressions use."""

    def __init__(self, document: Mapping[str, Any], lookup: LandscapeLookup, name: str) -> None:
        self.document, self.lookup, self.name = document, lookup, name
        self.steady: frozenset[str] = frozenset()  # noises that never vary, and so are parameters
        self.drivers: set[str] = set()  # those in use
        self.sections: dict[str, str] = {}  # the table of the model file that defines each name
        for section in _KINDS:
            for key in document[section]:
                self._require_free(key, f"{name}, {section}.{key}")
                self.sections[key] = section
        self.columns = LandscapeColumns(lookup, self.sections)
        self._shared = {
            population
            for species, spec in document["species"].items()
            for population in populations_of(species, spec)
            if spec["shared"]
        }
        self.stage_owners = owners_of_stages(document["species"])
        for stage, owners in self.stage_owners.items():
            self._check_stage_name(stage, f"{name}, species.{owners[0]}.stages.{shortened(stage)}")

    def _require_free(self, name: str, place: str) -> None:
        if name in _RESERVED or name in self.sections:
            taken = _RESERVED.get(name) or _KINDS[self.sections[name]]
            raise InputError(f"{place}: the name {name} is already {taken}. Choose another.")

    def _check_stage_name(self, stage: str, place: str) -> None:
        self._require_free(stage, place)
        if not NAME.fullmatch(stage):
            raise InputError(
                f"{place}: an expression could not use this name. Begin it with a letter, and go "
                "on with letters, digits and _, as in age_1."
            )

    def meaning(self, node: Name, context: Context, place: str) -> tree.Node:
        """The tree that a name stands for."""
        name = node.name
        at = self._at(node, context, place)
        plain = node.side is None and node.patch is None
        section = self.sections.get(name)
        if node.owner == "other" and name not in self.stage_owners:
            return self._other_trait(node, at, context)
        if found := self._densities(node, at, context):
            return tree.added(list(found[1]))
        if section == "traits":
            return self._trait(node, at, context)
        if section in ("noise", "series"):
            return self._driver(name, at, context)
        if name in ("t", "pi") and plain:
            self._refuse_hidden_column(name, context)
            if name == "pi":
                return tree.Number(math.pi)
            _require_dynamic("t is time", context)
            return tree.Time()
        if name == "fitness" and context.fitness is not None:
            return self._moved(context.fitness, at)
        per_link = self.columns.of_links(name) is not None
        per_patch = section is not None or self.columns.of_patches(name) is not None
        if context.on_links and not context.in_sum and plain and (per_link or name == "distance"):
            return self.columns.link_parameter(name, per_patch)
        if per_patch:
            return self.columns.parameter(name, at)
        if name == "distance" and context.in_pool:
            raise MisuseError(f"distance has no meaning in a pool. {_WITHOUT_POOL}")
        if per_link or name == "distance":
            raise MisuseError(
                f"{name} belongs to a link. Use it in a move, outside sum(), and without "
                "here., there. or [ ]."
            )
        raise MisuseError(self._unknown(name, context))

    def _densities(
        self, node: Name, at: tree.At, context: Context
    ) -> tuple[str, list[tree.Density]] | None:
        """The species that a name belongs to and the densities that it adds up, if it is such."""
        specs = self.document["species"]
        if node.owner is None and node.name in specs:
            _require_dynamic(f"{node.name} is a species", context)
            species, names = node.name, populations_of(node.name, specs[node.name])
        elif node.owner is not None or node.name in self.stage_owners:
            species = self._owner(node, context)
            _require_dynamic(f"{node.name} is a stage", context)
            names = [population_of(species, specs[species], node.name)]
        else:
            return None
        at = "here" if specs[species]["shared"] else at
        return species, [tree.Density(name, at) for name in names]

    def _owner(self, node: Name, context: Context) -> str:
        """The species of a stage. Where several have one so named, each means its own."""
        owners = self.stage_owners.get(node.name, [])
        if node.owner is None:
            if context.species in owners:
                return context.species
            if len(owners) > 1:
                raise MisuseError(
                    f"{listed(owners)} each have a stage {node.name}. Say whose, as in "
                    f"{owners[0]}.{node.name}."
                )
            return owners[0]
        if node.owner in owners:
            return node.owner
        if node.owner == "other":
            raise MisuseError(f"other. is for traits, and {node.name} is a stage. Remove other.")
        stages = list(self.document["species"].get(node.owner, {}).get("stages", ()))
        if not stages:
            raise MisuseError(stray_dot(node.owner))
        raise MisuseError(
            f"{node.owner} has no stage {shortened(node.name)}.{suggestion(node.name, stages)} "
            f"Its stages are {listed(stages)}."
        )

    def summed(self, node: Name, context: Context, place: str) -> tuple[str, list[tree.Density]]:
        """The species and the densities that the first argument of a total() names."""
        if found := self._densities(node, self._at(node, context, place), context):
            return found
        known = [*self.document["species"], *self.stage_owners]
        raise MisuseError(
            f"total() sums over a species or a stage, and {shortened(node.name)} is neither."
            f"{suggestion(node.name, known)} Those are {listed(known)}."
        )

    def _other_trait(self, node: Name, at: tree.At, context: Context) -> tree.Node:
        name, traits = node.name, self.document["traits"]
        if name not in traits:
            raise MisuseError(
                f"other. is for traits, and {shortened(name)} is none.{suggestion(name, traits)} "
                + (f"The traits are {listed(traits)}." if traits else "This model has none.")
            )
        species = traits[name]["species"]
        if not context.summed:
            raise MisuseError(
                f"other.{name} is the trait of each morph that total() sums over, so it can be "
                f"used only in there, as in total({species}, other.{name})."
            )
        if species not in context.summed:
            raise MisuseError(
                f"{name} is a trait of {species}, but this total() sums over "
                f"{context.summed[-1]}. Write total({species}, ...) round other.{name}."
            )
        own = self._trait(node, at, replace(context, species=species))
        return tree.OtherTrait(name, species, own.at)

    def _refuse_hidden_column(self, name: str, context: Context) -> None:
        """A column t may hold temperatures. Only a period shows that time is meant."""
        hidden = name in self.lookup.patch_columns or (
            context.on_links and name in self.columns.link_table
        )
        if hidden and self.document["period"] is None:
            raise MisuseError(
                f"{name} means {_RESERVED[name]}, but it is also a column of the landscape. "
                "Rename the column."
            )

    def _at(self, node: Name, context: Context, place: str) -> tree.At:
        if node.patch is not None:
            return self.lookup.patch(node.patch, f"{place}, column {node.column}")
        if node.side and context.in_sum:
            raise MisuseError(
                f"sum() goes over all patches, so {node.side}. cannot be used inside it. Write "
                f"{node.name} for each patch in turn, or move {node.side}.{node.name} outside."
            )
        if node.side == "there" and context.in_pool:
            raise MisuseError(
                f"there. has no meaning in a pool, whose movers land everywhere. {_WITHOUT_POOL}"
            )
        if node.side and not (context.on_links or context.in_pool):
            raise MisuseError(
                f"{node.side}. can be used only in a move. Write {node.name} for the patch at "
                f"hand, or {node.name}[patch] for another."
            )
        return "there" if node.side == "there" else "here"

    def _trait(self, node: Name, at: tree.At, context: Context) -> tree.TraitValue:
        name, trait = node.name, self.document["traits"][node.name]
        _require_dynamic(f"{name} is a trait", context)
        if trait["species"] != context.species:
            raise MisuseError(
                f"{name} is a trait of {trait['species']}, whose morphs differ in it, so "
                f"{context.species} cannot use it alone. Sum over those morphs, as in "
                f"total({trait['species']}, other.{name}), or give {context.species} a trait or "
                "a parameter of its own."
            )
        if trait["per"] == "link" and (not context.on_links or context.in_sum or at != "here"):
            raise MisuseError(
                f"{name} has one value per link. Use it in a move, outside sum(), and without "
                "there. or [ ]."
            )
        if trait["per"] is None and node.patch is not None:
            raise MisuseError(
                f'{name} is one number. For one per patch, set traits.{name}.per = "patch".'
            )
        return tree.TraitValue(name, at if trait["per"] == "patch" else "here")

    def _driver(self, name: str, at: tree.At, context: Context) -> tree.Node:
        _require_dynamic(f"{name} is {_KINDS[self.sections[name]]}", context)
        self.drivers.add(name)
        return tree.Parameter(name, at) if name in self.steady else tree.Driver(name, at)

    def _moved(self, node: tree.Node, at: tree.At) -> tree.Node:
        """The same expression, read in another patch. A sum is the same everywhere."""

        def leaf(part: tree.Node) -> tree.Node:
            match part:
                case tree.Parameter(_, "here") | tree.Driver(_, "here"):
                    return replace(part, at=at)
                case tree.Density(name, "here") if name not in self._shared:
                    return replace(part, at=at)
                case tree.TraitValue(name, "here") | tree.OtherTrait(name, _, "here"):
                    return replace(part, at=at) if self.document["traits"][name]["per"] else part
                case tree.Total(species, density, term):
                    moved = leaf(density)
                    assert isinstance(moved, tree.Density)
                    return tree.Total(species, moved, self._moved(term, at))
            return part

        return tree.fold(node, leaf, tree.applied)

    def _unknown(self, name: str, context: Context) -> str:
        if name in (*function_names(), "sum"):
            return f"{name} is a function. Write {name}(...)."
        if name in ("here", "there"):
            return f"{name} needs a name after it, as in {name}.fitness."
        if name == "fitness":
            return "fitness can be used only in a move. Write its formula out."
        if name in ("t", "pi"):
            return f"{name} is the same in every patch. Write {name} alone."
        if name.lower() in ("nan", "inf", "infinity"):
            return f"{name} is not allowed. Every number must be finite."
        known = [*self.sections, *self.stage_owners, *self.lookup.patch_columns]
        if context.on_links:
            known += [*self.lookup.landscape.link_parameters, "fitness"]
        hint = " For the exponential, write exp(x)." if name == "e" else suggestion(name, known)
        return (
            f"{shortened(name)} is not defined.{hint or ' Add it to [parameters].'} "
            f"The names here are {listed(dict.fromkeys(known))}."
        )


def _require_dynamic(fact: str, context: Context) -> None:
    if context.species is None:
        raise MisuseError(
            f"{fact}, and only numbers and parameters can be used here. What changes over time "
            "belongs in growth, fitness or a move."
        )


def population_of(species: str, spec: Mapping[str, Any], stage: str | None) -> str:
    """What a tree calls the density of one stage."""
    return f"{species}.{stage}" if len(spec.get("stages", ())) > 1 else species


def populations_of(species: str, spec: Mapping[str, Any]) -> list[str]:
    return [population_of(species, spec, stage) for stage in spec.get("stages", [None])]


def owners_of_stages(species: Mapping[str, Mapping[str, Any]]) -> dict[str, list[str]]:
    """The species that have a stage of each name."""
    owners: dict[str, list[str]] = {}
    for name, spec in species.items():
        for stage in spec.get("stages", ()):
            owners.setdefault(stage, []).append(name)
    return owners
