"""Between traits by name and a strategy: the components of all traits, end to end."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._base.wording import listed, shortened, shown, suggestion
from evodisp._model.changes import component_index, split_label
from evodisp._model.formula import in_order
from evodisp._model.keys import fields
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.model import Model
from evodisp._model.parts import require_in_range


def strategy_from(model: Model, mapping: Mapping[str, Any]) -> Floats:
    """The initial strategy, with the named traits changed."""
    if not isinstance(mapping, Mapping):
        raise InputError(f'found {shown(mapping)} where traits like {{"m": 0.1}} should be.')
    strategy = model.initial_strategy
    traits = {trait.name: trait for trait in model.traits}
    lookup = LandscapeLookup(model.landscape)
    for label in sorted(mapping, key=lambda label: "[" in str(label)):
        place = f"{model.name}, trait {shortened(str(label))}"
        name, component = split_label(str(label))
        if name not in traits:
            hint = " It is a parameter." if name in model.parameters else suggestion(name, traits)
            known = f"The traits are {listed(traits)}." if traits else "This model has none."
            raise InputError(f"{place}: there is no such trait.{hint} {known}")
        trait, value = traits[name], fields.plain(mapping[label], place)
        indices = range(len(trait.labels))
        if component is not None:
            index = component_index(component, trait, lookup, place)
            indices, entries = range(index, index + 1), [value]
        else:
            value = in_order(value, place, lookup, trait)
            entries = value if isinstance(value, list) else [value] * len(indices)
        for index, entry in zip(indices, entries, strict=True):
            number = _number(entry, place)
            require_in_range(trait, index, number, place)
            strategy[model.trait_slices[name].start + index] = number
    return strategy


def _number(entry: Any, place: str) -> float:
    try:
        entry = float(entry) if isinstance(entry, str) else entry
    except ValueError:
        raise InputError(f"{place}: found {shown(entry)} where a number should be.") from None
    return fields.checked(fields.number, entry, place)


def named_traits(model: Model, strategy: Floats) -> dict[str, float | list[float]]:
    """Each trait's value, or its list of components. A trait that is all NaN is left out."""
    named: dict[str, float | list[float]] = {}
    for trait in model.traits:
        values = np.asarray(strategy, dtype=np.float64)[model.trait_slices[trait.name]]
        if not np.isnan(values).all():
            named[trait.name] = values.tolist() if trait.per else float(values[0])
    return named
