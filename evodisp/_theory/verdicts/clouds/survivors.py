"""Reading the end of a replicate of individuals: who is alive, and where."""

import numpy as np

from evodisp._engine.cloud import Cloud
from evodisp._model.model import Floats, Integers, Model


def counts_by_morph(cloud: Cloud) -> Integers:
    """The living individuals of each row of the ancestry."""
    counts = np.zeros(len(cloud.ancestry.id), np.int64)
    np.add.at(counts, cloud.survivors.morph, cloud.survivors.count)
    return counts


def densities(model: Model, cloud: Cloud) -> Floats:
    """The density of each row of the survivors."""
    assert model.run.individuals is not None, "a cloud comes from a model with individuals"
    return cloud.survivors.count / model.run.individuals


def final_densities(model: Model, cloud: Cloud) -> Floats:
    """The last densities, as living morph by compartment, in the order of the ancestry."""
    living, rows = np.unique(cloud.survivors.morph, return_inverse=True)
    density = np.zeros((len(living), model.compartments))
    np.add.at(density, (rows, cloud.survivors.compartment), densities(model, cloud))
    return density


def species_densities(model: Model, cloud: Cloud) -> Floats:
    """The last densities, as species by compartment."""
    survivors, density = cloud.survivors, np.zeros((len(model.species), model.compartments))
    places = cloud.ancestry.species[survivors.morph], survivors.compartment
    np.add.at(density, places, densities(model, cloud))
    return density
