"""New values for a model's parameters and initial traits: what `--set` and `--vary` do."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import MANY, listed, shortened, shown, suggestion
from evodisp._model.definition import Definition, define
from evodisp._model.expressions import tree
from evodisp._model.expressions.scope import owners_of_stages
from evodisp._model.formula import formula, in_order
from evodisp._model.keys import fields
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.parts import Trait

_COMPONENT = re.compile(r"([^\[]*)\[(.*)\]", re.DOTALL)


def split_label(label: str) -> tuple[str, str | None]:
    """Split a label such as `K[2]` into its name and what stands in the brackets."""
    found = _COMPONENT.fullmatch(label.strip())
    return (found[1].strip(), found[2].strip()) if found else (label.strip(), None)


def component_index(text: str, trait: Trait | None, lookup: LandscapeLookup, place: str) -> int:
    """Which patch of a parameter, or which component of a trait, `text` names."""
    if trait is None or trait.per == "patch":
        return lookup.patch(text, place)
    if trait.per is None:
        raise InputError(f"{place}: {trait.name} is one number. Write {trait.name} alone.")
    return lookup.component(text, trait.labels, place)


def changed(definition: Definition, values: Mapping[str, Any]) -> Definition:
    if not isinstance(values, Mapping):
        raise InputError(f'values: found {shown(values)} where a dict like {{"K": 2}} should be.')
    lookup, formulas = definition.lookup, dict(definition.formulas)
    parameters = dict(definition.document["parameters"])
    specs = dict(definition.document["traits"])
    traits = {trait.name: trait for trait in definition.traits}
    same_form = True
    # Whole values first, so that `K[2]` holds whether it is given before or after `K`.
    for label in sorted(values, key=lambda label: "[" in str(label)):
        place = f"{definition.name}, setting {shortened(str(label))}"
        name, component = split_label(str(label))
        trait = traits.get(name)
        if trait is None and name not in definition.parameters:
            raise _unknown(name, definition, place)
        key = f"traits.{name}.initial" if trait else f"parameters.{name}"
        if trait is None and name not in parameters:
            parameters[name] = np.asarray(formulas[key].numbers).tolist()  # it was a column
            others = {k: column for k, column in lookup.patch_columns.items() if k != name}
            lookup, same_form = replace(lookup, patch_columns=others), False
        source = _checked(values[label], component is None, place)
        if component is not None:
            old = in_order(
                specs[name]["initial"] if trait else parameters[name], place, lookup, trait
            )
            count = len(trait.labels if trait else lookup.landscape.patches)
            entries = list(old) if isinstance(old, list) else [old] * count
            entries[component_index(component, trait, lookup, place)] = source
            source = entries
        source = in_order(source, place, lookup, trait)
        if trait:
            specs[name] = {**specs[name], "initial": source}
        else:
            parameters[name] = source
        new = formula(source, key, lambda _: tree.Number(0.0))
        same_form = same_form and not new.parts and not formulas[key].parts
        formulas[key] = new
    document = {**definition.document, "parameters": parameters, "traits": specs}
    if same_form:
        return replace(definition, document=document, formulas=formulas)
    return define(document, lookup, definition.name)


def _checked(value: Any, whole: bool, place: str) -> Any:
    value = fields.plain(value, place)
    if not whole and isinstance(value, list | dict):
        raise InputError(f"{place}: one patch or link takes one number or formula, not several.")
    return fields.checked(fields.quantity, value, place)


def _unknown(name: str, definition: Definition, place: str) -> InputError:
    known = [*definition.parameters, *(trait.name for trait in definition.traits)]
    hint = suggestion(name, known)
    species, stage = definition.document["species"], name.rpartition(".")[2]
    if stages := list(species.get(name, {}).get("stages", ())):
        hint = f' It is a species; give a stage initial = "{stages[0]}0", and set that.'
    elif name in species:
        hint = f' It is a species; to set where it starts, write initial = "{name}0" and set that.'
    elif stage in owners_of_stages(species):
        hint = f' It is a stage; to set where it starts, write initial = "{stage}0" and set that.'
    elif name.removeprefix("noise.").partition(".")[0] in definition.document["noise"]:
        hint = ' To change a noise, give it a parameter, as in sd = "s", and set that.'
    elif name.startswith("run."):
        hint = " A setting is changed in the model file's [run] table."
    elif name in definition.lookup.patch_columns:
        hint = " It is a column that no expression uses."
    return InputError(
        f"{place}: {shown(name)} is not a parameter or a trait.{hint} "
        + (f"Those are {listed(known, MANY)}." if known else "This model has none.")
    )
