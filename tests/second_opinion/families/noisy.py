"""One species with one trait, under noise. Its `growth` is given the noise in place of the time."""

import numpy as np

from ..case import Interacting, Species, Staged, Trait
from .parts import FIRST, bell, bell_text, leading_to, linear_trait, make_case, pool


def normal(patches, sd, memory=0.0, synchrony=0.0):
    """A noise's table, and a function that draws it by step, path and patch."""
    root = np.linalg.cholesky((1 - synchrony) * np.eye(patches) + synchrony)

    def draw(rng, steps, paths):
        values = sd * rng.standard_normal((steps, paths, patches)) @ root.T
        for step in range(1, steps):
            values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
        return values

    return {"sd": sd, "memory": memory, "synchrony": synchrony}, draw


def bad_years(patches, bad, chance, memory=0.0):
    """As `normal`, for a noise that is `bad` by this chance, and else 1."""

    def draw(rng, steps, paths):
        values = np.where(rng.random((steps, paths, patches)) < chance, bad, 1.0)
        for step, kept in enumerate(rng.random(values.shape)[1:] < memory, 1):
            values[step][kept] = values[step - 1][kept]
        return values

    return {"values": [bad, 1], "probabilities": [chance, 1 - chance], "memory": memory}, draw


def noisy_case(species, formulas, parameters, initial, noise, time="discrete"):
    """The noise is named `e`, and movers go through a pool."""
    table, draw = noise
    keys, discrete = {"time": time, "noise": {"e": table}}, time == "discrete"
    options = {"links": "pool", "keys": keys, "discrete": discrete, "noise": draw}
    return make_case([species], [formulas], parameters, initial, **options)


def share(rng, label, high=1.0):
    """It stays above 0, so that a mutant spreads over the patches early in a path."""
    scale = str(rng.choice(["log", "linear"]))
    return Trait(label, rng.uniform(0.05, high), 0.05, high, scale, 0.05)


def weather(rng):
    """Leaving spreads the risk of a bad year, and costs lives."""
    patches, loss = int(rng.integers(2, 5)), rng.uniform(0.03, 0.2)
    memory, synchrony = rng.uniform(0, 0.6, 2) * rng.integers(0, 2, 2)
    species = Species(
        "N",
        growth=lambda d, n, e: 3 * np.exp(e) / (1 + n) + 0 * d,
        rates=lambda d: d * pool(patches),
        traits=(share(rng, "d"),),
        loss=loss,
    )
    formulas = "3*exp(e)/(1 + N)", [{"rate": "d", "loss": "toll"}]
    noise = normal(patches, rng.uniform(0.4, 0.9), memory, synchrony)
    return noisy_case(species, formulas, {"toll": loss}, np.ones(patches), noise)


def storms(rng):
    """`weather` in continuous time."""
    loss = rng.uniform(0.02, 0.15)
    species = Species(
        "N",
        growth=lambda d, n, e: 1 + e - n + 0 * d,
        rates=lambda d: d * pool(2),
        traits=(share(rng, "d", 2.0),),
        loss=loss,
    )
    formulas = "1 + e - N", [{"rate": "d", "loss": "toll"}]
    noise = normal(2, rng.uniform(0.5, 0.9), rng.uniform(-0.3, 0.3))
    return noisy_case(species, formulas, {"toll": loss}, np.ones(2), noise, "continuous")


def dormancy(rng):
    """Seeds that sprout set seed only in a good year, and those that wait may die."""
    survival, seeds = rng.uniform(0.7, 0.95), rng.uniform(6, 12)

    def growth(g, herbs, e):
        harvest = seeds * e / (1 + herbs.stages()[1].total)
        return [[survival * (1 - g), harvest], [survival * g, 0]]

    species = Staged(
        "N",
        growth,
        rates=lambda g: 0.2 * np.kron(FIRST, pool(2)),
        traits=(share(rng, "g", 0.95),),
        stages=("seed", "plant"),
    )
    seed = {"growth": "survival", "becomes": leading_to("plant", "g"), "moves": [{"rate": 0.2}]}
    plant = {"growth": 0, "births": leading_to("seed", "seeds*e/(1 + plant)")}
    formulas = {"stages": {"seed": seed, "plant": plant}}
    noise = bad_years(2, 0.02, rng.uniform(0.2, 0.5), rng.uniform(0, 0.3))
    return noisy_case(species, formulas, {"survival": survival, "seeds": seeds}, np.ones(2), noise)


def disasters(rng):
    """Now and then nearly all the young of a patch die, and immigrants take its sites."""
    patches, loss = int(rng.integers(3, 7)), rng.uniform(0.1, 0.4)
    sites = rng.uniform(0.8, 1.2, patches)
    species = Species(
        "N",
        growth=lambda d, n, e: e + 0 * d,
        rates=lambda d: d * pool(patches),
        traits=(share(rng, "d"),),
        loss=loss,
        sites=sites,
    )
    formulas = {"growth": "e", "moves": [{"rate": "d", "loss": "toll"}], "sites": "K"}
    noise = bad_years(patches, 0.02, rng.uniform(0.1, 0.4))
    return noisy_case(species, formulas, {"toll": loss, "K": sites}, sites, noise)


def shifting_niches(rng):
    """Like competes with like, while the optimum wanders."""
    width = rng.choice([rng.uniform(0.6, 0.7), rng.uniform(1.2, 2)])
    optimum = rng.uniform(-0.2, 0.2)

    def growth(z, n, e):
        return 3 * bell(z - optimum - e, 1) / (1 + n.weighted(bell(z - n.trait, width)))

    species = Interacting(
        "N", growth, lambda z: 0.5 * pool(2), (linear_trait(rng, "z", -0.6, 0.6),)
    )
    crowding = f"total(N, {bell_text('z - other.z', 'width')})"
    formulas = f"3*{bell_text('z - optimum - e', 1)}/(1 + {crowding})", [{"rate": 0.5}]
    noise = normal(2, rng.uniform(0.1, 0.4), rng.uniform(0, 0.5))
    return noisy_case(species, formulas, {"width": width, "optimum": optimum}, np.ones(2), noise)


SHARES = {weather: 3, dormancy: 2, disasters: 2, shifting_niches: 2, storms: 1}
