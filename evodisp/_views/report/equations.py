"""A model for reading: its equations, and tables of its traits and parameters."""

from __future__ import annotations

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Model, Move, Noise, Series, Species
from evodisp._runs.text import count, some
from evodisp._views.report.markup import MOST_ROWS, Markup, joined, left_out, table, tag
from evodisp._views.report.mathml import (
    MINUS,
    bracketed,
    equation,
    formula,
    link,
    mi,
    mo,
    product,
    row,
    sub,
    summed,
)

_MOST_PARAMETERS = 5 * MOST_ROWS  # more than other tables get, since readers look them up
_MOST_LISTED = 8  # values in one cell
_RULES = {
    "ideal": "Movers set out at this rate, and go to the patch of highest fitness.",
    "myopic": "Movers sample one of all the patches at this rate, and stay if it is better.",
}


def model_section(model: Model) -> Markup:
    landscape = model.landscape
    patches = len(landscape.patches)
    time = f"Time is {model.time}"
    if model.forced and model.period:
        time += f", and the forcing has period {model.period:g}"
    return joined(
        tag(
            "p",
            f"{patches:,} patch{'es' * (patches > 1)} ({some(landscape.patches)}) with "
            f"{count(len(landscape.sources), 'link')}. {time}. The patch at hand is ",
            formula(mi("i")),
            ", and the other end of a link is ",
            formula(mi("j")),
            ". Moves add up.",
        ),
        *(_species(model, species) for species in model.species[:MOST_ROWS]),
        tag("p", left_out(len(model.species), MOST_ROWS, "species"), class_="aside"),
        _drivers(model),
        tag("h3", "Traits"),
        _traits(model),
        _parameters(model),
    )


def _species(model: Model, species: Species) -> Markup:
    evolves = any(trait.species == species.name for trait in model.traits)
    index = [] if species.shared else [mi("i")]

    def at_patch(word: str) -> Markup:
        return sub(mi(word), *index) if index else mi(word)

    lines = [_line(_balance(model, species, evolves))]
    if evolves:
        total = formula(at_patch(species.name), mo("="), summed("k", _density(species, "i", True)))
        lines.append(_line(total, "Each morph k has its own traits."))
    lines.append(_line(equation(at_patch("growth"), species.growth, model)))
    if species.fitness != species.growth:
        lines.append(
            _line(equation(at_patch("fitness"), species.fitness, model), "What movers perceive.")
        )
    for move in species.moves[:MOST_ROWS]:
        parts = [equation(sub(mi("rate"), mi("i") if move.rule else link()), move.rate, model)]
        if move.loss != tree.Number(0.0):
            parts.append(equation(sub(mi("loss"), link()), move.loss, model))
        lines.append(_line(joined(*parts), _where(model, move)))
    initial = species.initial[:1] if species.shared else species.initial
    notes = [
        f"Initial density: {_values(initial)}.",
        left_out(len(species.moves), MOST_ROWS, "moves"),
    ]
    shared = ", one population over all patches" * species.shared
    return joined(
        tag("h3", f"Species {species.name}{shared}"),
        *lines,
        tag("p", " ".join(notes).strip(), class_="aside"),
    )


def _line(mathematics: Markup, note: str = "") -> Markup:
    aside = tag("span", note, class_="aside") if note else ""
    return tag("div", mathematics, aside, class_="equation")


def _density(species: Species, patch: str, evolves: bool) -> Markup:
    index = [mi("k")] * evolves + [mi(patch)] * (not species.shared)
    if len(index) == 2:
        index.insert(1, mo(","))
    return sub(mi(species.name), *index) if index else mi(species.name)


def _balance(model: Model, species: Species, evolves: bool) -> Markup:
    """The equation of one morph. In discrete time, those who move have already multiplied."""
    discrete = model.time == "discrete"
    here, there = (_density(species, patch, evolves) for patch in "ij")
    grown = [mi("growth") if species.shared else sub(mi("growth"), mi("i")), here]
    d = tag("mi", "d", mathvariant="normal")
    left = tag("mfrac", row(d, here), row(d, mi("t")))
    if discrete:
        left = row(here, bracketed(mi("t"), mo("+"), tag("mn", "1")))
    parts = [left, mo("="), product(*grown)]
    if species.moves:
        leaving = [sub(mi("rate"), link()), *(grown if discrete else [here])]
        arriving = [
            sub(mi("rate"), link("j", "i")),
            *[sub(mi("growth"), mi("j"))] * discrete,
            there,
        ]
        if any(move.loss != tree.Number(0.0) for move in species.moves):
            kept = bracketed(tag("mn", "1"), mo(MINUS), sub(mi("loss"), link("j", "i")))
            arriving.insert(0, kept)
        parts += [
            mo(MINUS),
            summed("j", product(*leaving)),
            mo("+"),
            summed("j", product(*arriving)),
        ]
    return formula(*parts)


def _where(model: Model, move: Move) -> str:
    landscape = model.landscape
    if move.rule:
        return _RULES[move.rule]
    if len(move.links) == len(landscape.sources):
        return "On every link."
    ends = zip(landscape.sources[move.links], landscape.targets[move.links], strict=True)
    return f"On {some([f'{landscape.patches[a]} → {landscape.patches[b]}' for a, b in ends], 4)}."


def _values(values: Floats) -> str:
    values = np.ravel(values)
    if not len(values) or (values == values[0]).all():
        return ", ".join(f"{value:.12g}" for value in values[:1])
    if len(values) <= _MOST_LISTED:
        return ", ".join(f"{value:.12g}" for value in values)
    return f"{len(values):,} values from {values.min():.6g} to {values.max():.6g}"


def _drivers(model: Model) -> Markup:
    rows = [[one.name, _noise_words(one), f"{one.every:.12g}"] for one in model.noises]
    rows += [[one.name, _series_words(one), f"{one.every:.12g}"] for one in model.series]
    if not rows:
        return Markup()
    more = left_out(len(rows), MOST_ROWS, "noises and series")
    header = ["Name", "Values", "Changes every"]
    return joined(tag("h3", "Noise and series"), table(header, rows[:MOST_ROWS], more=more))


def _noise_words(noise: Noise) -> str:
    law = f"normal with mean {_values(noise.mean)} and sd {_values(noise.sd)}"
    if not noise.is_normal:
        choices = zip(noise.values, noise.probabilities, strict=True)
        law = some([f"{_values(value)} with probability {_values(p)}" for value, p in choices])
    return f"Noise: {law}; memory {noise.memory:g}; synchrony {noise.synchrony:g}."


def _series_words(series: Series) -> str:
    values = series.values
    where = "the same in every patch" if series.is_uniform else "per patch"
    return (
        f"A series of {count(len(values), 'row')} that repeats, {where}, from {values.min():.6g} "
        f"to {values.max():.6g}."
    )


def _traits(model: Model) -> Markup:
    return table(
        ["Trait", "Of", "Initial", "Bounds", "Mutation step"],
        (
            [
                trait.name + (f", per {trait.per}" if trait.per else ""),
                trait.species,
                _values(trait.initial),
                f"{trait.min:g} to {trait.max:g}".replace("inf", "∞"),
                f"{trait.step:g} on a {trait.scale} scale",
            ]
            for trait in model.traits[:MOST_ROWS]
        ),
        more=left_out(len(model.traits), MOST_ROWS, "traits"),
    )


def _parameters(model: Model) -> Markup:
    written = model.to_dict()["parameters"]
    rows = [
        [
            name,
            _values(values),
            tag("code", written[name]) if isinstance(written.get(name), str) else "",
            "per patch" * values.ndim,
        ]
        for name, values in model.parameters.items()
    ]
    links = model.landscape.link_parameters.items()
    rows += [[name, _values(values), "", "per link"] for name, values in links]
    if not rows:
        return Markup()
    header = ["Parameter", "Value", "Formula" * any(row[2] for row in rows), ""]
    more = left_out(len(rows), _MOST_PARAMETERS, "parameters")
    return joined(tag("h3", "Parameters"), table(header, rows[:_MOST_PARAMETERS], more=more))
