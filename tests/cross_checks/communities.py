"""Several morphs of the focal species as the resident, each written as a species."""

import numpy as np

from .rewriting import as_species, of_morph
from .subject import Subject

MOST_MORPHS = 4


def can_hold(subject, morphs):
    """Whether these morphs, each a dict of one species' traits, can be written as species."""
    owners = [subject.trait_of[next(iter(morph))].species for morph in morphs]
    others = [owner for owner in owners if owner != "N"]
    return (
        "sites" not in subject.document["species"]["N"]
        and 0 < owners.count("N") <= MOST_MORPHS
        and len(others) == len(set(others))
    )


def community(subject, morphs):
    """The subject that has a species for each morph of `N`, and the traits of all its species."""
    focal = [one for one in morphs if subject.trait_of[next(iter(one))].species == "N"]
    traits = {label: value for one in morphs if one not in focal for label, value in one.items()}
    for k, morph in enumerate(focal):
        traits |= {of_morph(label, k): value for label, value in morph.items()}
    return Subject(as_species(subject.document, len(focal))), traits


def shared_out(densities, shares):
    """The densities of such a community, with those of `N` divided among its morphs."""
    start = {name: one for name, one in densities.items() if not name.startswith("N")}
    for name in densities.keys() - start.keys():
        start |= {of_morph(name, k): np.array(densities[name]) * s for k, s in enumerate(shares)}
    return start
