"""A model's ecology as an .ode file for XPPAUT, with the traits as parameters."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from contextlib import suppress

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import listed
from evodisp._model.expressions import tree
from evodisp._model.model import Model, Species
from evodisp._theory.inputs import ModelSource, as_model
from evodisp._views.exports.xppaut_sheet import (
    MOST_PARAMETERS,
    MOST_QUANTITIES,
    Sheet,
    Text,
    TooLarge,
    comment,
    number,
)
from evodisp._views.output import checked_output, writing

_LONGEST_NOTE, _MOST_LISTED = 500, 200  # characters and names: the notes must not bury the model
_PERIODS, _TIME_WITHOUT_PERIOD = 10, 100  # how long XPPAUT integrates, until the user says
_OUTPUT_TIMES = 1000  # enough for a smooth curve
_ABSOLUTE_TOLERANCE = 1e-14  # of the least initial density, so that rare species stay accurate


def export_xppaut(
    model: ModelSource, output: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a model's ecology as an .ode file for XPPAUT.

    Its variables are each species' densities, patch by patch, and the traits are parameters at
    their initial values.
    """
    model = as_model(model)
    path = checked_output(output, (".ode",), overwrite=overwrite)
    for noise in model.noises:
        raise InputError(
            f"{model.name}, noise.{noise.name}: noise is not exported to XPPAUT. Use `evodisp "
            "simulate`, or give the noise sd = 0, or one value."
        )
    for series in model.series:
        raise InputError(
            f"{model.name}, series.{series.name}: a series is not exported to XPPAUT. Use "
            "`evodisp simulate`, or write the forcing as a formula of t."
        )
    if model.landscape.pool or model.interacting_traits:
        raise InputError(f"{model.name}: the export for XPPAUT cannot write a pool or total().")
    for species in model.species:
        if species.sites is not None:
            raise InputError(f"{model.name}: the export for XPPAUT cannot write sites.")
        for index, move in enumerate(species.moves, 1):
            if move.rule:
                raise InputError(
                    f"{model.name}, species.{species.name}.moves[{index}].rule: {move.rule} "
                    "movement is discontinuous, and XPPAUT cannot follow a solution that slides "
                    "between patches of equal fitness. Use `evodisp simulate`, or write the rate "
                    "as a formula such as max(there.fitness - here.fitness, 0)."
                )
    text = _text(model)
    with writing(path, overwrite=overwrite, encoding="ascii") as file:
        file.write(text)


def _text(model: Model) -> str:
    # A chain of hundreds of parameters, each defined by the next, also needs the compact form.
    with suppress(TooLarge, RecursionError):
        return _Equations(model, compact=False).text()
    with suppress(TooLarge):
        return _Equations(model, compact=True).text()
    raise InputError(
        f"{model.name}: with {len(model.landscape.patches):,} patches and "
        f"{len(model.landscape.sources):,} links, the equations need more than the "
        f"{MOST_QUANTITIES:,} variables and named quantities that XPPAUT holds. Export a smaller "
        "landscape."
    )


class _Equations:
    """`compact` saves names, by writing values per patch and per link as plain numbers."""

    def __init__(self, model: Model, *, compact: bool) -> None:
        self._model, self._compact, self._sheet = model, compact, Sheet()
        self._patches = range(len(model.landscape.patches))
        self._traits = {trait.name: trait for trait in model.traits}
        self._known: dict[Hashable, Text] = {}
        self._densities = {
            species.name: [self._sheet.variable(species.name, "")] * len(self._patches)
            if species.shared
            else [self._sheet.variable(species.name, f"_{i + 1}") for i in self._patches]
            for species in model.species
        }

    def text(self) -> str:
        model, sheet = self._model, self._sheet
        equations, starts = [], []
        for species in model.species:
            for patch, change in enumerate(self._changes(species)):
                name = self._densities[species.name][patch].text
                left = f"{name}'" if model.time == "continuous" else f"{name}(t+1)"
                equations.append(f"{left}={change.text}")
                starts.append(f"init {name}={number(species.initial[patch] + 0).text}")
        blocks = [self._notes(), sheet.parameters, sheet.fixed, equations, starts, self._options()]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\ndone\n"

    def _notes(self) -> list[str]:
        model = self._model
        patches = model.landscape.patches
        notes = [(model.title or model.name)[:_LONGEST_NOTE], model.citation[:_LONGEST_NOTE]]
        notes.append("A suffix _i is patch i, and _i_j is the link from i to j.")
        if any(name != str(k) for k, name in enumerate(patches, 1)):
            named = (f"{k} is {name}" for k, name in enumerate(patches, 1))
            notes.append(f"Patches: {listed(named, _MOST_LISTED)}.")
        if model.traits:
            notes.append(f"Traits, here held fixed: {listed(self._traits)}.")
        if self._sheet.renamed:
            notes.append(f"Renamed for XPPAUT: {listed(self._sheet.renamed, _MOST_LISTED)}.")
        if self._compact:
            notes.append(
                f"XPPAUT holds only {MOST_PARAMETERS} parameters, so values per patch and per link "
                "are written as numbers, and do not follow the parameters."
            )
        return [line for note in notes for line in comment(note)]

    def _options(self) -> list[str]:
        model = self._model
        total = _PERIODS * model.period if model.period else _TIME_WITHOUT_PERIOD
        if model.time == "discrete":
            return [f"@ meth=discrete, total={total:.0f}, maxstor={total + 10:.0f}, bound=1e30"]
        least = min((x for one in model.species for x in one.initial if x > 0), default=1)
        return [
            f"@ meth=cvode, tol=1e-10, atol={_ABSOLUTE_TOLERANCE * least:.1e}",
            f"@ total={total:.12g}, dt={total / _OUTPUT_TIMES:.12g}, maxstor=20000, bound=1e30",
        ]

    def _changes(self, species: Species) -> list[Text]:
        """Each patch's derivative, or its next density."""
        sheet, landscape = self._sheet, self._model.landscape
        present = self._densities[species.name]
        changes = [
            sheet.apply("*", present[patch], self._formula(species.growth, patch))
            for patch in self._patches[: 1 if species.shared else None]
        ]
        if self._model.time == "discrete" and species.moves:  # growth comes before movement
            changes = [sheet.part(change) for change in changes]
            present = list(changes)
        for move in species.moves:
            for link in move.links.tolist():
                source, target = int(landscape.sources[link]), int(landscape.targets[link])
                flow = sheet.apply("*", self._formula(move.rate, source, link), present[source])
                changes[source] = sheet.apply("-", changes[source], flow)
                if move.loss != tree.Number(0):
                    survival = sheet.apply("-", number(1), self._formula(move.loss, source, link))
                    flow = sheet.apply("*", flow, survival)
                changes[target] = sheet.apply("+", changes[target], flow)
        return changes

    def _formula(self, node: tree.Node, here: int, link: int = -1) -> Text:
        sheet, landscape = self._sheet, self._model.landscape

        def patch(at: tree.At) -> int:
            if isinstance(at, int):
                return at
            return here if at == "here" else int(landscape.targets[link])

        match node:
            case tree.Number(value):
                return number(value)
            case tree.Time():
                return Text("t")
            case tree.Density(name, at):
                return self._densities[name][patch(at)]
            case tree.Parameter(name, at):
                return self._parameter(name, patch(at))
            case tree.LinkParameter(name):
                value = landscape.link_parameters[name][link]
                return self._value(name, self._link_suffix(link), value)
            case tree.TraitValue(name, at):
                trait = self._traits[name]
                if trait.links is not None:
                    value = trait.initial[np.searchsorted(trait.links, link)]
                    return self._value(name, self._link_suffix(link), value)
                if trait.per:
                    return self._value(name, f"_{patch(at) + 1}", trait.initial[patch(at)])
                return self._value(name, "", trait.initial[0])
            case tree.Sum(term):
                terms = (self._formula(term, each) for each in self._patches)
                return self._once(node, lambda: sheet.part(sheet.total(terms)))
            case tree.Total() | tree.OtherTrait():
                raise TypeError(node)
            case tree.Apply(operation, arguments):
                return sheet.apply(operation, *(self._formula(a, here, link) for a in arguments))
        raise TypeError(f"{node} has no form in XPPAUT")

    def _parameter(self, name: str, patch: int) -> Text:
        """One that the model defines by a formula keeps following the others."""
        values = self._model.parameters[name]
        suffix, value = (f"_{patch + 1}", values[patch]) if values.ndim else ("", values[()])
        formula = self._model._definition.formulas.get(f"parameters.{name}")
        parts = formula.parts if formula else ()  # a noise that never varies has none
        node = next((node for node, where in parts if where is None or patch in where), None)
        derived = node is not None and any(isinstance(p, tree.Parameter) for p in tree.walk(node))
        if node is None or not derived or self._compact:
            return self._value(name, suffix, float(value))
        return self._once(
            (name, suffix), lambda: self._sheet.define(name, suffix, self._formula(node, patch))
        )

    def _value(self, name: str, suffix: str, value: float) -> Text:
        def declare() -> Text:
            if self._compact and (suffix or len(self._sheet.parameters) == MOST_PARAMETERS):
                return number(value)
            return self._sheet.parameter(name, suffix, value)

        return self._once((name, suffix), declare)

    def _once(self, key: Hashable, make: Callable[[], Text]) -> Text:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def _link_suffix(self, link: int) -> str:
        landscape = self._model.landscape
        return f"_{landscape.sources[link] + 1}_{landscape.targets[link] + 1}"
