"""A model's ecology as an .ode file for XPPAUT, with the traits as parameters."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from contextlib import suppress

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import listed
from evodisp._model.expressions import tree
from evodisp._model.model import Model, Move, Species, Stage
from evodisp._theory.inputs import ModelSource, as_model, without_individuals
from evodisp._views.exports.xppaut_sheet import (
    MOST_PARAMETERS,
    MOST_QUANTITIES,
    Sheet,
    Text,
    TooLarge,
    comment,
    number,
)
from evodisp._views.names import density_name
from evodisp._views.output import checked_output, writing

_LONGEST_NOTE, _MOST_LISTED = 500, 200  # characters and names: the notes must not bury the model
_PERIODS, _TIME_WITHOUT_PERIOD = 10, 100  # how long XPPAUT integrates, until the user says
_OUTPUT_TIMES = 1000  # enough for a smooth curve
_ABSOLUTE_TOLERANCE = 1e-14  # of the least initial density, so that rare species stay accurate
_FEWEST_ARRIVALS = 1e-30  # a divisor for the sites of a patch that nobody reaches


@doing(Activity.EXPORTING)
def export_xppaut(
    model: ModelSource, output: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a model's ecology as an .ode file for XPPAUT.

    Its variables are each species' densities, stage by stage and patch by patch. A species is
    one morph, and the traits are parameters at their initial values.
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
    for stage in _stages(model):
        for index, move in enumerate(stage.moves, 1):
            if move.rule:
                raise InputError(
                    f"{model.name}, {stage.key}.moves[{index}].rule: {move.rule} "
                    "movement is discontinuous, and XPPAUT cannot follow a solution that slides "
                    "between patches of equal fitness. Use `evodisp simulate`, or write the rate "
                    "as a formula such as max(there.fitness - here.fitness, 0)."
                )
    text = _text(model)
    with writing(path, overwrite=overwrite, encoding="ascii") as file:
        file.write(text)


def _stages(model: Model) -> list[Stage]:
    return [stage for species in model.species for stage in species.stages]


def _text(model: Model) -> str:
    # A chain of hundreds of parameters, each defined by the next, also needs the compact form.
    with suppress(TooLarge, RecursionError):
        return _Equations(model, compact=False).text()
    with suppress(TooLarge):
        return _Equations(model, compact=True).text()
    joined = "a pool" if model.landscape.pool else f"{len(model.landscape.sources):,} links"
    raise InputError(
        f"{model.name}: with {len(model.landscape.patches):,} patches and "
        f"{joined}, the equations need more than the "
        f"{MOST_QUANTITIES:,} variables and named quantities that XPPAUT holds. Export a smaller "
        "landscape."
    )


class _Equations:
    """A model's equations on a sheet. `compact` writes values per patch or link as numbers."""

    def __init__(self, model: Model, *, compact: bool) -> None:
        self._model, self._compact, self._sheet = model, compact, Sheet()
        self._patches = range(len(model.landscape.patches))
        self._traits = {trait.name: trait for trait in model.traits}
        self._known: dict[Hashable, Text] = {}
        self._densities = {
            stage.population: self._variables(species, stage)
            for species in model.species
            for stage in species.stages
        }

    def _variables(self, species: Species, stage: Stage) -> list[Text]:
        name = density_name(self._model, stage.population)
        if species.shared:
            return [self._sheet.variable(name, "")] * len(self._patches)
        return [self._sheet.variable(name, f"_{i + 1}") for i in self._patches]

    def text(self) -> str:
        model, sheet = self._model, self._sheet
        equations, starts = [], []
        for species in model.species:
            for stage, changes in zip(species.stages, self._changes(species), strict=True):
                for patch, change in enumerate(changes):
                    name = self._densities[stage.population][patch].text
                    left = f"{name}'" if model.time == "continuous" else f"{name}(t+1)"
                    equations.append(f"{left}={change.text}")
                    starts.append(f"init {name}={number(stage.initial[patch] + 0).text}")
        blocks = [self._notes(), sheet.parameters, sheet.fixed, equations, starts, self._options()]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\ndone\n"

    def _notes(self) -> list[str]:
        model = self._model
        patches = model.landscape.patches
        notes = [(model.title or model.name)[:_LONGEST_NOTE], model.citation[:_LONGEST_NOTE]]
        notes.append("A suffix _i is patch i, and _i_j is the link from i to j.")
        notes += without_individuals(model)
        if any(name != str(k) for k, name in enumerate(patches, 1)):
            named = (f"{k} is {name}" for k, name in enumerate(patches, 1))
            notes.append(f"Patches: {listed(named, _MOST_LISTED)}.")
        if model.traits:
            notes.append(f"Traits, here held fixed: {listed(self._traits)}.")
        if model.interacting_traits:
            notes.append("Each species is one morph, so in a total the others' traits are its own.")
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
        least = min((x for one in _stages(model) for x in one.initial if x > 0), default=1)
        return [
            f"@ meth=cvode, tol=1e-10, atol={_ABSOLUTE_TOLERANCE * least:.1e}",
            f"@ total={total:.12g}, dt={total / _OUTPUT_TIMES:.12g}, maxstor=20000, bound=1e30",
        ]

    def _changes(self, species: Species) -> list[list[Text]]:
        """Stage by patch: the derivative, or the next density."""
        patches = self._patches[: 1 if species.shared else None]
        in_patches = [self._life_cycle(species, patch) for patch in patches]
        changes = [
            self._moved(stage, list(local))
            for stage, local in zip(species.stages, zip(*in_patches, strict=True), strict=True)
        ]
        if species.sites is not None:
            return [[self._settled(species.sites, changes[0][i], i) for i in patches]]
        return changes

    def _life_cycle(self, species: Species, patch: int) -> list[Text]:
        """The change in each stage of one patch from growth, changes of stage and births."""
        sheet, discrete = self._sheet, self._model.time == "discrete"
        present = [self._densities[stage.population][patch] for stage in species.stages]
        grown = [
            sheet.apply("*", density, self._formula(stage.growth, patch))
            for stage, density in zip(species.stages, present, strict=True)
        ]
        changes = list(grown)
        for index, stage in enumerate(species.stages):
            changing = grown[index] if discrete else present[index]
            for change in stage.becomes:
                flow = sheet.apply("*", self._formula(change.rate, patch), changing)
                changes[index] = sheet.apply("-", changes[index], flow)
                changes[change.stage] = sheet.apply("+", changes[change.stage], flow)
            for birth in stage.births:
                flow = sheet.apply("*", self._formula(birth.rate, patch), present[index])
                changes[birth.stage] = sheet.apply("+", changes[birth.stage], flow)
        return changes

    def _moved(self, stage: Stage, changes: list[Text]) -> list[Text]:
        """The change in each patch, with the stage's movement added."""
        sheet, landscape = self._sheet, self._model.landscape
        present, pooled = self._densities[stage.population], []
        if self._model.time == "discrete" and stage.moves:  # movement comes last
            changes = [sheet.part(change) for change in changes]
            present = list(changes)
        for move in stage.moves:
            for link in move.links.tolist():
                source, target = int(landscape.sources[link]), int(landscape.targets[link])
                leaving, arriving = self._flow(move, present[source], source, link)
                changes[source] = sheet.apply("-", changes[source], leaving)
                changes[target] = sheet.apply("+", changes[target], arriving)
            for source in [] if move.pooled is None else move.pooled.tolist():
                leaving, arriving = self._flow(move, present[source], source)
                changes[source] = sheet.apply("-", changes[source], leaving)
                pooled.append(arriving)
        if not pooled:
            return changes
        landing = sheet.part(sheet.apply("/", sheet.total(pooled), number(len(changes))))
        return [sheet.apply("+", change, landing) for change in changes]

    def _flow(self, move: Move, present: Text, source: int, link: int = -1) -> tuple[Text, Text]:
        """The movers who set out, and those of them who survive."""
        sheet = self._sheet
        leaving = sheet.apply("*", self._formula(move.rate, source, link), present)
        if move.loss == tree.Number(0):
            return leaving, leaving
        survival = sheet.apply("-", number(1), self._formula(move.loss, source, link))
        return leaving, sheet.apply("*", leaving, survival)

    def _settled(self, sites: tree.Node, arrivals: Text, patch: int) -> Text:
        """One morph takes all the sites of a patch that it reaches."""
        sheet, arrived = self._sheet, self._sheet.part(arrivals)
        share = sheet.apply("/", arrived, sheet.apply("max", arrived, number(_FEWEST_ARRIVALS)))
        return sheet.apply("*", self._formula(sites, patch), share)

    def _formula(self, node: tree.Node, here: int, link: int = -1) -> Text:
        return tree.fold(
            node,
            lambda leaf: self._leaf(leaf, here, link),
            lambda operator, operands: self._sheet.apply(operator.name, *operands),
        )

    def _leaf(self, node: tree.Node, here: int, link: int) -> Text:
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
            case tree.TraitValue(name, at) | tree.OtherTrait(name, _, at):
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
            case tree.Total():
                return self._formula(tree.for_one_morph(node), here, link)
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
