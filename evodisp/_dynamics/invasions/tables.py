"""A lineage, read for tables, trees and maps."""

from collections.abc import Callable, Iterator

import numpy as np

from evodisp._base.errors import InputError, checked_index
from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._dynamics.protocol import Tables
from evodisp._dynamics.rows import (
    Community,
    Genealogy,
    Rows,
    density_columns,
    named_columns,
    optional,
    species_names,
    words,
)
from evodisp._dynamics.schema import Columns, History
from evodisp._engine.lineage import AttractorKind, Outcome
from evodisp._model.model import Floats, Integers, Model

_ROWS_AT_ONCE = 200_000


class LineageTables(Tables):
    endpoint_meaning = "effective strategy at the end"

    def endpoint(self, model: Model, history: History) -> tuple[Floats, Floats]:
        communities, members = history.tables["community"], history.tables["member"]
        last = slice(len(members["morph"]) - communities["size"][-1], None)
        species = history.tables["morph"]["species"][members["morph"][last]]
        density = np.zeros((len(model.species), model.compartments))
        np.add.at(density, species, members["density"][last])
        return communities["effective"][-1], density

    def morphs(self, model: Model, history: History) -> tuple[Rows, Floats]:
        morphs = lineage_of(history).morphs
        rows: Rows = {
            "morph": np.arange(len(morphs.parent)),
            "species": species_names(model, morphs.species),
            "parent": optional(morphs.parent),
            "birth": morphs.birth,
            "death": optional(morphs.death),
            "fitness": morphs.fitness,
            "fitness_error": morphs.fitness_error,
            "outcome": words(morphs.outcome, Outcome),
        }
        return rows, morphs.traits

    def trajectory(self, model: Model, replicates: Integers, columns: Columns) -> Columns:
        rows = {
            "replicate": np.repeat(replicates, columns["community_count"]),
            "mutation": columns["community_mutation"],
            "attractor": words(columns["community_attractor"], AttractorKind),
            "period": columns["community_period"],
            "morphs": columns["community_size"].astype(np.int64),
            "fitness_gap": columns["community_fitness_gap"],
        }
        traits = named_columns(model.trait_labels, columns["community_effective"], "trait_", rows)
        return rows | traits

    def community(
        self, model: Model, history: History, mutation: int | None, owner: str
    ) -> tuple[Integers, Community]:
        lineage = lineage_of(history)
        mutation = lineage.mutations if mutation is None else mutation
        checked_index("mutation", mutation, lineage.mutations, owner)
        reached = int(np.searchsorted(lineage.communities.mutation, mutation, side="right"))
        sizes, morphs, members = lineage.communities.size, lineage.morphs, lineage.members
        rows = slice(sizes[: max(reached - 1, 0)].sum(), sizes[:reached].sum())
        ids = members.morph[rows]
        return ids, Community(morphs.species[ids], morphs.traits[ids], members.density[rows])

    def mapped_community(self, model: Model, history: History, owner: str) -> Community:
        from evodisp._engine.ecology import Ecology
        from evodisp._engine.evolver import final_state
        from evodisp._theory.words import attractor_text

        ecology = Ecology(model)
        state = ecology.confirmed(final_state(model, lineage_of(history))[0])
        if not state.is_settled and state.kind != AttractorKind.EXTINCT:
            raise InputError(
                f"{owner} has no densities to map, since its community "
                f"{attractor_text(state.kind)}. Choose another replicate."
            )
        density = fitness = np.zeros_like(state.density)
        if state.is_settled:
            summary = ecology.environment(state).summary()
            density = model.in_every_patch(state.species, summary.density)
            fitness = model.in_every_patch(state.species, summary.fitness)
        return Community(state.species, state.traits, density, fitness)

    def genealogy(self, history: History) -> Genealogy:
        lineage = lineage_of(history)
        morphs, alive = lineage.morphs, lineage.morphs.death < 0
        ids, end = np.arange(len(alive)), np.where(alive, lineage.mutations, morphs.death)
        return Genealogy(ids, morphs.species, morphs.parent, morphs.birth, end, alive, ~alive)

    def long_table(self, name: str) -> Callable[[Model, History], Iterator[Rows]]:
        if name != "communities":
            raise InputError(
                f"table: only a run of individuals has `{name}` through time. The table "
                "`communities` has them after each contest."
            )
        return _communities


def _communities(model: Model, history: History) -> Iterator[Rows]:
    """A row for each patch of each morph, at the start and after each contest.

    Beside `density` is a column for each stage.
    """
    lineage, patches = lineage_of(history), np.array(model.landscape.patches, object)
    members, species = lineage.members, lineage.morphs.species
    mutations = np.repeat(lineage.communities.mutation, lineage.communities.size)
    step = max(_ROWS_AT_ONCE // len(patches), 1)
    for start in range(0, max(len(members.morph), 1), step):
        rows = slice(start, start + step)
        morphs = np.repeat(members.morph[rows], len(patches))
        densities = density_columns(model, species[members.morph[rows]], members.density[rows])
        yield {
            "mutation": np.repeat(mutations[rows], len(patches)),
            "morph": morphs,
            "species": species_names(model, species[morphs]),
            "patch": np.tile(patches, len(members.morph[rows])),
            **{name: values.ravel() for name, values in densities.items()},
        }
