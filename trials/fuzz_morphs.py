"""The `morphs` case of fuzz_expressions.py: formulas of stages, totals, traits and drivers.

The SciPy version shares the parsed model with the engine, so it cannot see a name that was
resolved wrongly. Here each formula is also worked out from its text's own meaning, morph by morph.
"""

import math
import operator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import reference
from reference.expressions import View, closure

from evodisp import InputError, build_model
from evodisp._engine.ecology import Ecology
from evodisp._model.expressions.printing import expression_text

PATCHES = 3
STAGES = {"N": ["young", "adult"], "P": ["young", "old"], "C": []}  # C is shared
# What a name sums over, in the formulas of N: the species, and the positions of its stages.
POPULATIONS = {
    "N": ("N", [0, 1]), "young": ("N", [0]), "adult": ("N", [1]), "N.young": ("N", [0]),
    "P": ("P", [0, 1]), "P.young": ("P", [0]), "old": ("P", [1]), "C": ("C", [0]),
}  # fmt: skip
TRAITS = {"z": "N", "w": "N", "y": "P", "c": "C"}  # w has a value per patch
MORPHS = ["N", "P", "C", "N", "N", "P", "C"]
# The words of the newer keys stay free as names.
PER_PATCH = {"total": [1, -2, 0.5], "other": [0.3, 0, 2], "sites": [2, 2, 2], "rain": [0.5, 1, 3]}
DRAWS = {"luck": [2, 0.25, 2]}
ARITHMETIC = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "{}*{}": operator.mul,
    "{}/(1 + abs({}))": lambda a, b: a / (1 + abs(b)),
    "max({}, {})": max,
    "tanh({} - {})": lambda a, b: math.tanh(a - b),
}


class Morph(NamedTuple):
    species: str
    traits: dict  # each with a value per patch
    densities: np.ndarray  # stage by patch


class Spot(NamedTuple):
    """Where a formula is read, and for whom."""

    here: int
    there: int | None
    focal: Morph
    summed: dict  # by species, the morph at which the nearest total over it stands


class Writer(NamedTuple):
    """Writes random formulas: each is its text, and a function from a `Spot` to its value."""

    rng: object
    morphs: list
    constants: dict
    fitness: object = None  # its function, in a move
    sides: bool = False  # whether `there.` may be used
    summed: tuple = ()

    def formula(self, depth):
        kinds = [self.leaf] if depth == 0 else [self.arithmetic] * 3 + [self.total] * 2 + [self.sum]
        return self.rng.choice(kinds)(depth)

    def arithmetic(self, depth):
        form, operation = self.rng.choice(list(ARITHMETIC.items()))
        (left, a), (right, b) = (self.formula(self.rng.randrange(depth)) for _ in range(2))
        return f"({form.format(left, right)})", lambda spot: operation(a(spot), b(spot))

    def sum(self, depth):
        text, term = self._replace(sides=False, summed=()).formula(depth - 1)
        return f"sum({text})", lambda spot: sum(term(spot._replace(here=i)) for i in range(PATCHES))

    def total(self, depth):
        name, species, density = self.population()
        text, term = self._replace(summed=(*self.summed, species)).formula(depth - 1)
        return f"total({name}, {text})", lambda spot: sum(
            density(spot, morph) * term(spot._replace(summed=spot.summed | {species: morph}))
            for morph in self.morphs
            if morph.species == species
        )

    def placed(self, name):
        """The name in some patch, and a function from a spot to that patch."""
        patch = self.rng.randrange(PATCHES)
        ways = [(name, lambda spot: spot.here)] * 2 + [(f"{name}[{patch + 1}]", lambda _: patch)]
        if self.sides:
            ways += [(f"there.{name}", lambda spot: spot.there)] * 2
            ways += [(f"here.{name}", lambda spot: spot.here)]
        return self.rng.choice(ways)

    def population(self):
        name, (species, stages) = self.rng.choice(list(POPULATIONS.items()))
        text, patch = self.placed(name)
        return text, species, lambda spot, morph: morph.densities[stages, patch(spot)].sum()

    def leaf(self, _):
        others = [name for name, species in TRAITS.items() if species in self.summed]
        kinds = ["constant", "density", "own"] + ["other"] * 4 * bool(others)
        kind = self.rng.choice(kinds + ["fitness"] * bool(self.fitness))
        if kind == "constant":
            name, values = self.rng.choice(list(self.constants.items()))
            text, patch = self.placed(name)
            return text, lambda spot: values[patch(spot)]
        if kind == "density":
            text, species, density = self.population()
            own = [morph for morph in self.morphs if morph.species == species]
            return text, lambda spot: sum(density(spot, morph) for morph in own)
        if kind == "fitness":
            text, patch = self.placed("fitness")
            return text, lambda spot: self.fitness(spot._replace(here=patch(spot)))
        name = self.rng.choice(others if kind == "other" else ["z", "w"])
        text = f"other.{name}" if kind == "other" else name
        text, patch = self.placed(text) if name == "w" else (text, lambda spot: spot.here)

        def value(spot):
            bearer = spot.summed[TRAITS[name]] if kind == "other" else spot.focal
            return bearer.traits[name][patch(spot)]

        return text, value


def model_with(growth, rate, constants):
    def table(growth, **keys):
        return {"growth": growth, "initial": 1, **keys}

    def life(growth, second, **keys):
        young = table(growth, becomes=[{"stage": second, "rate": 1}], **keys)
        return young, table("-1", births=[{"stage": "young", "rate": 2}])

    young, adult = life(growth, "adult", moves=[{"rate": rate}])
    adult["growth"] = f"z*w*{'*'.join(constants)}"  # whatever is defined must be used
    luck = {"values": [0.25, 2], "probabilities": [0.5, 0.5]}
    return build_model(
        landscape={"patches": PATCHES},
        parameters={name: PER_PATCH[name] for name in ("total", "other", "sites")},
        series={"rain": {"values": [PER_PATCH["rain"], [1, 1, 1]]}},
        noise={"luck": luck} if "luck" in constants else {},
        species={
            "N": {"stages": {"young": young, "adult": adult}},
            "P": {"stages": dict(zip(STAGES["P"], life("y", "old"), strict=True))},
            "C": table("c", shared=True),
        },
        traits={
            name: {"species": species, "initial": 1} | ({"per": "patch"} if name == "w" else {})
            for name, species in TRAITS.items()
        },
    )


def random_morph(species, numbers):
    traits = {name: numbers.uniform(0.2, 2, PATCHES if name == "w" else 1) for name in TRAITS}
    densities = numbers.uniform(0.1, 1, (2, PATCHES))
    if species == "C":
        densities = np.array([[densities[0, 0]] * PATCHES, [0] * PATCHES])
    return Morph(species, {k: np.resize(v, PATCHES) for k, v in traits.items()}, densities)


def strategy_of(morph):
    return np.concatenate([morph.traits[name][: PATCHES if name == "w" else 1] for name in TRAITS])


def morphs_case(rng, notes, engine=False):
    """With `engine`, also through compiled kernels, which takes a hundred times as long."""
    numbers = np.random.default_rng(rng.randrange(2**32))
    morphs = [random_morph(species, numbers) for species in MORPHS]
    constants = PER_PATCH if engine else PER_PATCH | DRAWS
    writer = Writer(rng, morphs, constants)
    growth, in_patch = writer.formula(rng.randint(1, 3))
    rate, on_link = writer._replace(fitness=in_patch, sides=True).formula(rng.randint(1, 3))
    notes += [growth, rate]
    try:
        model = model_with(growth, f"abs({rate})", constants)
    except InputError as error:
        assert "the limit is two" in str(error), error
        return "refused"
    focal, land = morphs[0], model.landscape
    links = list(zip(land.sources, land.targets, strict=True))
    assert sorted(links) == list(permutations(range(PATCHES), 2))
    expected = [in_patch(Spot(patch, None, focal, {})) for patch in range(PATCHES)]
    expected += [abs(on_link(Spot(*link, focal, {}))) for link in links]
    found = (by_engine if engine else by_reference)(model, morphs)
    assert np.allclose(found, expected, rtol=1e-9, atol=1e-9), f"expected {expected}, found {found}"
    young = model.species[0].stages[0]
    texts = [expression_text(node, land.patches) for node in (young.growth, young.moves[0].rate)]
    again = by_reference(model_with(*texts, constants), morphs)
    assert np.allclose(again, expected, rtol=1e-9, atol=1e-9), f"misprinted as {texts}"
    return "accepted"


def by_reference(model, morphs):
    """The first morph's growth in each patch, and then its rate along each link."""
    model = reference.OnPath(model, {name: np.array([row]) for name, row in DRAWS.items()})
    community = reference.Community(model, [(one.species, strategy_of(one)) for one in morphs])
    densities = np.array([morph.densities.ravel() for morph in morphs])
    young = model.species[0].stages[0]
    move = young.moves[0]
    view = View(model, strategy_of(morphs[0]), community.morphs, move.links)
    rates = closure(move.rate, view)(0.0, community.crowd(densities)) * np.ones(len(move.links))
    return np.append(community.value(young.growth, densities) * np.ones(PATCHES), rates)


def by_engine(model, morphs):
    ecology = Ecology(model)
    density = np.array([morph.densities.ravel() for morph in morphs])
    density[[morph.species == "C" for morph in morphs], 1:] = 0
    state = replace(
        ecology.founders(),
        species=np.array([list(STAGES).index(morph.species) for morph in morphs]),
        traits=np.array([strategy_of(morph) for morph in morphs]),
        density=density,
        dormant=0 * density,
    )
    growth, rates = ecology.rates(state)
    return np.append(growth[0, :PATCHES], rates[0])
