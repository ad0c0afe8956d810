"""A model for reading: its equations, and tables of its traits and parameters."""

import numpy as np

from evodisp._base.wording import count
from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Model, Move, Noise, Series, Species, Stage
from evodisp._runs.text import some
from evodisp._views.report.balance import Balance
from evodisp._views.report.markup import MOST_ROWS, Markup, joined, left_out, table, tag
from evodisp._views.report.mathml import equation, formula, indexed, mi, mo, summed

_MOST_PARAMETERS = 5 * MOST_ROWS  # more than other tables get, since readers look them up
_MOST_LISTED = 8  # values in one cell
_RULES = {
    "ideal": "Movers set out at this rate, and go to the patch of highest fitness.",
    "myopic": "Movers sample one of all the patches at this rate, and stay if it is better.",
}


def model_section(model: Model) -> Markup:
    return joined(
        _setting(model),
        *(_species(model, species) for species in model.species[:MOST_ROWS]),
        tag("p", left_out(len(model.species), MOST_ROWS, "species"), class_="aside"),
        _drivers(model),
        tag("h3", "Traits"),
        _traits(model),
        _parameters(model),
    )


def _setting(model: Model) -> Markup:
    """The landscape and the time, and what the indices mean."""
    landscape = model.landscape
    patches = len(landscape.patches)
    time = f"Time is {model.time}"
    if model.forced and model.period:
        time += f", and the forcing has period {model.period:g}"
    joining, other = f"with {count(len(landscape.sources), 'link')}", "the other end of a link"
    if landscape.pool:
        joining, other = "joined by a pool, from which movers land in all alike", "any patch"
    words = [
        f"{patches:,} patch{'es' * (patches > 1)} ({some(landscape.patches)}) {joining}. {time}. ",
        joined("The patch at hand is ", formula(mi("i"))),
        joined(f", and {other} is ", formula(mi("j")), ". Moves add up.")
        if any(species.moves for species in model.species)
        else ".",
    ]
    if model.interacting_traits:
        words += [" A sum over ", formula(mi("l")), " is over morphs. A trait with that index is "]
        words += ["the summed morph's, and one without it belongs to the morph at hand."]
    return tag("p", *words)


def _species(model: Model, species: Species) -> Markup:
    balance = Balance(model, species)
    shared = ", one population over all patches" * species.shared
    parts = [tag("h3", f"Species {species.name}{shared}")]
    for stage in species.stages[:MOST_ROWS]:
        parts += [tag("h4", f"Stage {stage.name}")] if stage.name else []
        parts += [_line(*step) for step in balance.equations(stage)]
        if balance.evolves:
            name = balance.name(stage)
            total = formula(balance.in_patch(name), mo("="), summed("k", balance.density(name)))
            parts.append(_line(total, "Each morph k has its own traits."))
        parts += _rates(model, balance, stage)
        if species.sites is not None:
            parts.append(_line(equation(balance.in_patch("sites"), species.sites, model)))
        initial = stage.initial[:1] if species.shared else stage.initial
        more = left_out(len(stage.moves), MOST_ROWS, "moves")
        parts.append(
            tag("p", f"Initial density: {_values(initial)}. {more}".strip(), class_="aside")
        )
    more = left_out(len(species.stages), MOST_ROWS, "stages")
    return joined(*parts, tag("p", more, class_="aside") if more else "")


def _rates(model: Model, balance: Balance, stage: Stage) -> list[Markup]:
    """A line for each symbol in a stage's equation."""
    lines = [_line(equation(balance.of_stage("growth", stage), stage.growth, model))]
    if stage.fitness != stage.growth:
        fitness = equation(balance.of_stage("fitness", stage), stage.fitness, model)
        lines.append(_line(fitness, "What movers perceive."))
    for word, transitions in (("becomes", stage.becomes), ("births", stage.births)):
        for target in dict.fromkeys(one.stage for one in transitions):
            rate = tree.added([one.rate for one in transitions if one.stage == target])
            lines.append(_line(equation(balance.transition(word, stage, target), rate, model)))
    for move in stage.moves[:MOST_ROWS]:
        symbol = indexed("rate", mi("i")) if move.rule else balance.of_move("rate")
        parts = [equation(symbol, move.rate, model)]
        if move.loss != tree.Number(0.0):
            parts.append(equation(balance.of_move("loss"), move.loss, model))
        lines.append(_line(joined(*parts), _where(model, move)))
    return lines


def _line(mathematics: Markup, note: str = "") -> Markup:
    aside = tag("span", note, class_="aside") if note else ""
    return tag("div", mathematics, aside, class_="equation")


def _where(model: Model, move: Move) -> str:
    landscape = model.landscape
    if move.rule:
        return _RULES[move.rule]
    if move.pooled is not None:
        left = [landscape.patches[patch] for patch in move.pooled]
        return f"From {'every patch' if len(left) == len(landscape.patches) else some(left, 4)}."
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
