"""The traits and the species that a figure is asked to show."""

from collections.abc import Sequence

import numpy as np

from evodisp._base.errors import require_known
from evodisp._model.model import Integers, Model, Trait
from evodisp._views.figures.style import plain


def components_of(model: Model, trait: str | None) -> Integers:
    """The indices of a trait's components, or of the one with this label, or else of all."""
    labels = model.trait_labels
    if trait is None:
        return np.arange(len(labels))
    if isinstance(trait, str) and trait in model.trait_slices:
        return np.arange(len(labels))[model.trait_slices[trait]]
    known = list(dict.fromkeys([*model.trait_slices, *labels]))
    require_known(trait, known, model.name, "trait", "traits")
    return np.array([labels.index(trait)])


def chosen_species(names: Sequence[str], name: str | None) -> str:
    name = names[0] if name is None else name
    require_known(name, names, "species", "species", "species")
    return name


def owners(model: Model, components: Integers) -> list[Trait]:
    """The trait of each component."""
    every = [trait for trait in model.traits for _ in trait.labels]
    return [every[component] for component in components]


def is_logarithmic(model: Model, components: Integers) -> bool:
    return all(trait.scale == "log" for trait in owners(model, components))


def trait_title(model: Model, components: Integers) -> str:
    if len(components) == 1:
        return f"Trait {plain(model.trait_labels[components[0]])}"
    traits = owners(model, components)
    if len({trait.name for trait in traits}) > 1:
        return "Trait value"
    return f"Trait {plain(traits[0].name)}, per {traits[0].per}"


def names_title(names: list[str]) -> str:
    return f"Trait {plain(names[0])}" if len(names) == 1 else "Trait value"
