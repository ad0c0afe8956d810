"""What each patch holds at the end of a replicate: densities, fitness and mean traits."""

import numpy as np

from evodisp._base.errors import InputError
from evodisp._dynamics.rows import Community
from evodisp._model.model import Floats, Model, Trait
from evodisp._runs.contents import Contents
from evodisp._theory.tables import by_named_stage


def patch_values(contents: Contents, replicate: int) -> dict[str, Floats]:
    """Each patch's values, as means over time and over its morphs; NaN for an extinct species.

    An empty patch has no traits, but has the fitness that a newcomer would meet. A species with
    several stages has a density for each, and no fitness.
    """
    model = contents.model_of(replicate)
    history = contents.results.history(replicate)
    if not history.nbytes:
        raise InputError(
            f"replicate {replicate} has no community to map, since it has not started or has "
            "failed. Resume the run, or choose another replicate."
        )
    tables = contents.study.dynamics.tables
    return _columns(model, tables.mapped_community(model, history, f"replicate {replicate}"))


def _columns(model: Model, morphs: Community) -> dict[str, Floats]:
    columns, density, fitness = {}, morphs.density, morphs.fitness
    for index, species in enumerate(model.species):
        own = morphs.species == index
        present = model.by_patch(density[own])
        columns[f"density_{species.name}"] = present.sum(axis=0)
        if fitness is not None and len(species.stages) == 1:
            columns[f"fitness_{species.name}"] = _mean(model.by_stage(fitness[own])[:, 0], present)
        for name, values in by_named_stage(model, index, density[own]).items():
            columns[f"density_{name}"] = values.sum(axis=0)
        for trait in model.traits:
            if trait.species == species.name:
                values = morphs.traits[own, model.trait_slices[trait.name]]
                mean = _mean(_by_patch(model, trait, values), present)
                columns[f"trait_{trait.name}"] = np.where(present.any(axis=0), mean, np.nan)
    return columns


def _mean(values: Floats, density: Floats) -> Floats:
    """The mean over morphs. In an empty patch, each counts as it does in the whole landscape."""
    if not density.any():
        return np.full(density.shape[1], np.nan)
    weights = np.where(density.any(axis=0), density, density.sum(axis=1, keepdims=True))
    return (weights * values).sum(axis=0) / weights.sum(axis=0)


def _by_patch(model: Model, trait: Trait, values: Floats) -> Floats:
    """A trait as morph by patch. One of links gives its mean over those that leave the patch."""
    patches = len(model.landscape.patches)
    if trait.links is None:
        return np.broadcast_to(values, (len(values), patches))
    sources = model.landscape.sources[trait.links]
    sums, counts = np.zeros((len(values), patches)), np.bincount(sources, minlength=patches)
    np.add.at(sums.T, sources, values.T)
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
