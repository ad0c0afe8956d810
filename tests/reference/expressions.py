"""An expression as a function of the time and of the morphs that are present."""

from typing import NamedTuple

import numpy as np

from evodisp._model.expressions import tree

OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
OPERATIONS |= {"min": np.minimum, "max": np.maximum, "neg": np.negative}
OPERATIONS |= {
    name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "tanh")
}


class OnPath:
    """A model whose noise takes given values: by name, a row for each draw and a column per patch.

    It stands for the model everywhere in this package.
    """

    def __init__(self, model, draws):
        self.model, self.draws = model, draws

    def __getattr__(self, name):
        return getattr(self.model, name)


def driver(model, name):
    """A series or a noise as a function of time, in each patch."""
    ones = np.ones(len(model.landscape.patches))
    for series in model.series:
        if series.name == name:
            return lambda t: series.values[int(t // series.every) % len(series.values)] * ones
    every, draws = next(n.every for n in model.noises if n.name == name), model.draws[name]
    # The solver looks a little beyond the last time that it is asked for.
    return lambda t: draws[min(int(t // every), len(draws) - 1)]


def varies(node):
    return any(isinstance(part, tree.Density | tree.Time | tree.Driver) for part in tree.walk(node))


class Crowd(NamedTuple):
    """The densities that an expression can read."""

    morphs: np.ndarray  # morph by compartment
    totals: np.ndarray  # species by compartment


class View(NamedTuple):
    """From where an expression is read."""

    model: object
    strategy: np.ndarray  # the focal morph's
    residents: list  # the morphs that count in totals: the first rows of a `Crowd`
    links: np.ndarray | None = None  # on which it has its values; by default, in each patch
    summed: tuple = ()  # the morph at which each enclosing total stands, the innermost first

    def patches(self, at):
        land = self.model.landscape
        if at == "here":
            return np.arange(len(land.patches)) if self.links is None else land.sources[self.links]
        return land.targets[self.links] if at == "there" else at

    def place_of(self, density):
        """The species' row and the compartments that a `Density` reads."""
        for row, species in enumerate(self.model.species):
            for position, stage in enumerate(species.stages):
                if stage.population == density.population:
                    first = position * len(self.model.landscape.patches)
                    return row, first + self.patches(density.at)
        raise KeyError(density.population)

    def trait(self, name, at, strategy):
        trait = next(trait for trait in self.model.traits if trait.name == name)
        components = strategy[self.model.trait_slices[name]]
        if trait.per == "link":
            return components[np.searchsorted(trait.links, self.links)]
        return components[self.patches(at) if trait.per == "patch" else 0]


def closure(node, view):
    """`node` as a function of the time and a `Crowd`."""
    model = view.model
    ones = np.ones(len(model.landscape.patches))
    match node:
        case tree.Time():
            return lambda t, crowd: t
        case tree.Driver(name, at):
            values, columns = driver(model, name), view.patches(at)
            return lambda t, crowd: values(t)[columns]
        case tree.Density():
            row, columns = view.place_of(node)
            return lambda t, crowd: crowd.totals[row][columns]
        case tree.Total(species, density, term):
            _, columns = view.place_of(density)
            terms = [
                (row, closure(term, view._replace(summed=(morph, *view.summed))))
                for row, morph in enumerate(view.residents)
                if morph[0] == species
            ]
            return lambda t, crowd: sum(
                crowd.morphs[row][columns] * each(t, crowd) for row, each in terms
            )
        case tree.Number(value):
            pass
        case tree.Parameter(name, at):
            value = (model.parameters[name] * ones)[view.patches(at)]
        case tree.LinkParameter(name):
            value = model.landscape.link_parameters[name][view.links]
        case tree.TraitValue(name, at):
            value = view.trait(name, at, view.strategy)
        case tree.OtherTrait(name, species, at):
            value = view.trait(name, at, next(m[1] for m in view.summed if m[0] == species))
        case tree.Sum(term):
            each = closure(term, view._replace(links=None))
            return lambda t, crowd: (each(t, crowd) * ones).sum()
        case tree.Apply(operation, arguments):
            apply = OPERATIONS[operation]
            a, *b = (closure(part, view) for part in arguments)
            if not varies(node):
                value = apply(*(part(0.0, None) for part in (a, *b)))
            elif b:
                return lambda t, crowd: apply(a(t, crowd), b[0](t, crowd))
            else:
                return lambda t, crowd: apply(a(t, crowd))
    return lambda t, crowd: value
