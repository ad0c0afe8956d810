"""The checked, explicit, immutable model.

The packages above take `Model` and the types of its parts from here.
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from evodisp._base.arrays import Floats, Integers
from evodisp._base.wording import FEW, listed
from evodisp._model.assemble import assemble
from evodisp._model.bare import BareModel
from evodisp._model.changes import changed
from evodisp._model.definition import Definition
from evodisp._model.drivers.noise import Noise
from evodisp._model.drivers.series import Series
from evodisp._model.drivers.tables import stored_drivers
from evodisp._model.keys.fields import plain
from evodisp._model.keys.settings import RunSettings, changed_settings, default_settings
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.parts import Move, Species, Stage, Trait

__all__ = [
    "Floats", "Integers", "Landscape", "Model", "Move", "Noise", "RunSettings", "Series", "Species",
    "Stage", "Trait", "model_of", "with_checked_values",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Model(BareModel):
    """Patches, species, movement and traits. Made by `load_model` or `build_model`."""

    title: str
    description: str
    citation: str
    run: RunSettings

    def with_values(self, values: Mapping[str, Any]) -> Model:
        """This model with other parameters or initial traits, checked anew.

        A name is a parameter, a trait, or one component such as `K[2]` or `m[a->b]`. A value is
        a number, a formula, or one of those per patch or link. Whatever depends on it follows.
        """
        return replace(self, **_fields_of(assemble(changed(self._definition, values))))

    def with_settings(self, **settings: Any) -> Model:
        """This model with other values for keys of `run`, such as `mutations` or `contest`."""
        prefix = f"{self.name}, run."
        return replace(self, run=changed_settings(self.run, plain(settings, self.name), prefix))

    def to_dict(self) -> dict[str, Any]:
        """The whole model as JSON values, with every default spelt out and no file to read."""
        document, landscape = self._definition.document, self.landscape
        points = landscape.coordinates
        parameters = {
            name: document["parameters"][name]
            if name in document["parameters"]
            else values.tolist()
            for name, values in self.parameters.items()
            if name not in document["noise"]
        }
        return {
            "name": self.name,
            "title": self.title,
            "description": self.description,
            "citation": self.citation,
            "time": self.time,
            "period": document["period"],
            "landscape": {
                "patches": list(landscape.patches),
                "sources": landscape.sources.tolist(),
                "targets": landscape.targets.tolist(),
                "link_parameters": {k: v.tolist() for k, v in landscape.link_parameters.items()},
                "coordinates": None if points is None else points.tolist(),
                "geographic": landscape.geographic,
                **({"geometry": landscape.geometry.to_dict()} if landscape.geometry else {}),
                **({"pool": True} if landscape.pool else {}),
            },
            "parameters": deepcopy(parameters),
            **deepcopy(stored_drivers(document)),
            "species": deepcopy(document["species"]),
            "traits": deepcopy(document["traits"]),
            "run": asdict(self.run),
        }

    def __repr__(self) -> str:
        count = len(self.landscape.patches)
        species = listed((species.name for species in self.species), FEW)
        traits = listed((trait.name for trait in self.traits), FEW) or "none"
        patches = f"{count} patch{'es' * (count > 1)}"
        return f"<Model {self.name}: {patches}; species {species}; traits {traits}>"


def model_of(definition: Definition, *, as_written: bool = False) -> Model:
    """The checked model. `as_written` says that no value was changed after the file was read."""
    document = definition.document
    defaults = default_settings(sum(len(trait.labels) for trait in definition.traits))
    return Model(
        title=document["title"],
        description=document["description"],
        citation=document["citation"],
        run=changed_settings(defaults, document["run"], f"{definition.name}, run."),
        **_fields_of(assemble(definition, as_written=as_written)),
    )


def with_checked_values(model: Model, values: Mapping[str, Any]) -> Model:
    """The model with values that `Model.with_values` has accepted before, not checked again."""
    bare = assemble(changed(model._definition, values), checked=True)
    return replace(model, **_fields_of(bare))


def _fields_of(bare: BareModel) -> dict[str, Any]:
    return {field.name: getattr(bare, field.name) for field in fields(bare)}
