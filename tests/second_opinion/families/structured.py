"""Species with stages, with morphs that interact, in a pool, or on a fixed number of sites."""

import numpy as np

from ..case import Interacting, Species, Staged
from .parts import (
    FIRST,
    SECOND,
    all_links,
    bell,
    bell_text,
    leading_to,
    linear_trait,
    log_trait,
    log_uniform,
    make_case,
    pool,
)

DISCRETE = {"keys": {"time": "discrete"}, "discrete": True, "times": np.arange(2)}
DOWN = np.eye(2, k=1)


def mayflies(rng):
    """Larvae drift down a stream, and adults fly back at a risk."""
    capacity = rng.uniform(0.5, 2, 2)
    drift, ripening, eggs = log_uniform(rng, 0.05, 0.5), rng.uniform(0.4, 1), rng.uniform(3, 5)
    loss = float(rng.choice([0, rng.uniform(0.02, 0.3)]))

    def growth(flight, insects, t):
        larvae, _ = insects.stages()
        return [[-0.1 - larvae.total / capacity - ripening, eggs], [ripening, 0 * flight - 1]]

    species = Staged(
        "N",
        growth,
        rates=lambda flight: drift * np.kron(FIRST, DOWN) + flight * np.kron(SECOND, DOWN.T),
        traits=(log_trait(rng, "flight", 0, log_uniform(rng, 0.5, 10)),),
        loss=loss,
        stages=("larva", "adult"),
    )
    larva = {"growth": "-0.1 - larva/K", "becomes": leading_to("adult", "ripening")}
    larva["moves"] = [{"from": 1, "to": 2, "rate": "drift", "loss": "toll"}]
    adult = {"growth": -1, "births": leading_to("larva", "eggs")}
    adult["moves"] = [{"from": 2, "to": 1, "rate": "flight", "loss": "toll"}]
    parameters = {"K": capacity, "drift": drift, "ripening": ripening, "eggs": eggs, "toll": loss}
    return make_case(
        [species], [{"stages": {"larva": larva, "adult": adult}}], parameters, capacity
    )


def host_races(rng):
    """Larvae ripen fastest on the host that they match, and the adults mix in a pool."""
    patches = int(rng.integers(2, 5))
    optimum, capacity = rng.uniform(-1, 1, patches), rng.uniform(0.5, 2, patches)
    width, rate = rng.uniform(0.45, 1.2), log_uniform(rng, 0.1, 3)

    def growth(z, insects, t):
        ripening = 0.2 + bell(z - optimum, width)
        return [[-0.1 - insects.stages()[0].total / capacity - ripening, 4], [ripening, -1]]

    species = Staged(
        "N",
        growth,
        rates=lambda z: rate * np.kron(SECOND, pool(patches)),
        traits=(linear_trait(rng, "z", -1.2, 1.2),),
        stages=("larva", "adult"),
    )
    ripening = f"0.2 + {bell_text('z - optimum', 'width')}"
    larva = {"growth": "-0.1 - larva/K", "becomes": leading_to("adult", ripening)}
    adult = {"growth": -1, "births": leading_to("larva", 4), "moves": [{"rate": "m"}]}
    parameters = {"K": capacity, "optimum": optimum, "width": width, "m": rate}
    formulas = {"stages": {"larva": larva, "adult": adult}}
    return make_case([species], [formulas], parameters, capacity, links="pool")


def perennials(rng):
    """In discrete time, seeds wash down, and some are carried back."""
    capacity, survival = rng.uniform(0.5, 2, 2), rng.uniform(0.3, 0.8)
    wash, sprouting, loss = rng.uniform(0.03, 0.3), rng.uniform(0.3, 0.8), rng.uniform(0, 0.3)

    def growth(d, herbs, t):
        seeds = 6 / (1 + herbs.stages()[1].total / capacity)
        return [[0.5 * (1 - sprouting), seeds], [0.5 * sprouting, survival + 0 * d]]

    species = Staged(
        "N",
        growth,
        rates=lambda d: wash * np.kron(FIRST, DOWN) + d * np.kron(FIRST, DOWN.T),
        traits=(log_trait(rng, "d", 0, rng.uniform(0.2, 1)),),
        loss=loss,
        stages=("seed", "plant"),
    )
    seed = {"growth": 0.5, "becomes": leading_to("plant", "sprouting")}
    seed["moves"] = [
        {"from": 1, "to": 2, "rate": "wash", "loss": "toll"},
        {"from": 2, "to": 1, "rate": "d", "loss": "toll"},
    ]
    plant = {"growth": "survival", "births": leading_to("seed", "6/(1 + plant/K)")}
    parameters = {"K": capacity, "survival": survival, "wash": wash, "sprouting": sprouting}
    formulas = {"stages": {"seed": seed, "plant": plant}}
    return make_case([species], [formulas], parameters | {"toll": loss}, capacity, **DISCRETE)


def canopy(rng):
    """In discrete time, tall plants shade seedlings of shorter ones, and set fewer seeds."""
    capacity, steepness = rng.uniform(0.5, 2, 2), rng.uniform(0.5, 2.5)
    cost, rate = rng.uniform(0.3, 1), rng.uniform(0.1, 0.9)

    def growth(z, herbs, t):
        _, plants = herbs.stages()
        shade = plants.weighted(2 / (1 + np.exp(steepness * (z - plants.trait))))
        sprouting = 0.8 / (1 + shade / capacity)
        return [[0.5 * (1 - sprouting), 5 * np.exp(-cost * z**2)], [0.5 * sprouting, 0.5]]

    species = Staged(
        "N",
        growth,
        rates=lambda z: rate * np.kron(FIRST, pool(2)),
        traits=(linear_trait(rng, "z", 0, 1),),
        stages=("seed", "plant"),
    )
    sprouting = "0.8/(1 + total(plant, 2/(1 + exp(steepness*(z - other.z))))/K)"
    seed = {"growth": 0.5, "becomes": leading_to("plant", sprouting), "moves": [{"rate": "m"}]}
    plant = {"growth": 0.5, "births": leading_to("seed", "5*exp(-cost*z^2)")}
    parameters = {"K": capacity, "steepness": steepness, "cost": cost, "m": rate}
    formulas = {"stages": {"seed": seed, "plant": plant}}
    return make_case([species], [formulas], parameters, capacity, links="pool", **DISCRETE)


def niches(rng):
    """Like competes with like. Below a width of about 0.7, the population branches."""
    optimum, capacity = rng.uniform(-0.2, 0.2, 2), rng.uniform(0.5, 2, 2)
    width, rate = rng.uniform(0.4, 0.9), log_uniform(rng, 0.1, 1)
    species = Interacting(
        "N",
        growth=lambda z, n, t: (
            1 - (z - optimum) ** 2 - n.weighted(bell(z - n.trait, width)) / capacity
        ),
        rates=lambda z: rate * all_links(2),
        traits=(linear_trait(rng, "z", -rng.uniform(0.2, 0.75), rng.uniform(0.2, 0.75), 0.03),),
    )
    growth = f"1 - (z - optimum)^2 - total(N, {bell_text('z - other.z', 'width')})/K"
    parameters = {"optimum": optimum, "K": capacity, "width": width, "m": rate}
    return make_case([species], [(growth, [{"rate": "m"}])], parameters, capacity)


def weapons(rng):
    """The larger wins contests, at a cost. So evolution lowers the density."""
    cost, capacity = rng.uniform(0.3, 0.8, 2), rng.uniform(0.5, 2, 2)
    steepness, rate = rng.uniform(0.3, 2.5), log_uniform(rng, 0.1, 1)

    def growth(z, n, t):
        pressure = n.weighted(2 / (1 + np.exp(steepness * (z - n.trait))))
        return 1.2 - cost * z**2 - pressure / capacity

    traits = (linear_trait(rng, "z", 0, 1.1),)
    species = Interacting("N", growth, lambda z: rate * all_links(2), traits)
    formula = "1.2 - cost*z^2 - total(N, 2/(1 + exp(steepness*(z - other.z))))/K"
    parameters = {"cost": cost, "K": capacity, "steepness": steepness, "m": rate}
    return make_case([species], [(formula, [{"rate": "m"}])], parameters, capacity)


def grazers(rng):
    """A consumer's rate of attack evolves, and its resource feels every morph's."""
    capacity, cost = rng.uniform(1.5, 3, 2), rng.uniform(0.1, 0.5)
    rate, loss = log_uniform(rng, 0.05, 1), rng.uniform(0, 0.2)
    resource = Interacting(
        "R",
        growth=lambda r, p, t: 1 - r.total / capacity - p.weighted(p.trait),
        rates=lambda: 0.2 * all_links(2),
    )
    consumer = Species(
        "P",
        growth=lambda attack, r, p, t: attack * r - 0.2 - cost * attack**2,
        rates=lambda attack: rate * all_links(2),
        traits=(log_trait(rng, "attack", 0.3, rng.uniform(0.6, 2)),),
        loss=loss,
    )
    formulas = [
        ("1 - R/K - total(P, other.attack)", [{"rate": 0.2}]),
        ("attack*R - 0.2 - cost*attack^2", [{"rate": "m", "loss": "toll"}]),
    ]
    parameters = {"K": capacity, "cost": cost, "m": rate, "toll": loss}
    return make_case([resource, consumer], formulas, parameters, np.ones((2, 2)))


def arms_race(rng):
    """Predators catch the prey that they match. Both evolve, and the prey may branch."""
    attack, width = rng.uniform(0.6, 1.2), rng.uniform(0.3, 0.9)
    death, optimum = rng.uniform(0.1, 0.3), rng.uniform(-0.3, 0.3)
    prey = Interacting(
        "N",
        growth=lambda x, n, p, t: (
            1 - x**2 - n.total - p.weighted(attack * bell(x - p.trait, width))
        ),
        rates=lambda x: np.zeros((1, 1)),
        traits=(linear_trait(rng, "x", -0.6, 0.6, 0.03),),
    )

    def hunting(y, n, p, t):
        food = n.weighted(attack * bell(y - n.trait, width))
        return food - death - 0.2 * (y - optimum) ** 2 - 0.3 * p.total

    traits = (linear_trait(rng, "y", -0.6, 0.6, 0.03),)
    predator = Interacting("P", hunting, lambda y: np.zeros((1, 1)), traits)
    caught = f"total(P, attack*{bell_text('x - other.y', 'width')})"
    food = f"total(N, attack*{bell_text('y - other.x', 'width')})"
    formulas = [
        (f"1 - x^2 - N - {caught}", []),
        (f"{food} - mortality - 0.2*(y - optimum)^2 - 0.3*P", []),
    ]
    parameters = {"attack": attack, "width": width, "mortality": death, "optimum": optimum}
    return make_case([prey, predator], formulas, parameters, np.full((2, 1), 0.5))


def islands(rng):
    """As `roaming`, through a pool. The patches' gains differ, so a rate may branch."""
    patches = int(rng.integers(2, 9))
    capacity, loss = rng.uniform(0.5, 2, patches), rng.uniform(0.02, 0.3)
    gain = rng.uniform(-0.2, 0.8, patches) * rng.uniform(0.3, 1.5)
    species = Species(
        "N",
        growth=lambda d, n, t: 1 + gain * d / (1 + d) - n / capacity,
        rates=lambda d: d * pool(patches),
        traits=(log_trait(rng, "d", 0, rng.uniform(0.5, 3)),),
        loss=loss,
    )
    formulas = "1 + gain*d/(1 + d) - N/K", [{"rate": "d", "loss": "toll"}]
    parameters = {"gain": gain, "K": capacity, "toll": loss}
    return make_case([species], [formulas], parameters, capacity, links="pool")


def lottery(rng):
    """Levene's model: selection within patches, each of which has its own number of sites."""
    patches = int(rng.integers(2, 5))
    optimum, sites = rng.uniform(-1, 1, patches), rng.uniform(0.5, 2, patches)
    width, rate = rng.uniform(0.4, 1.2), float(rng.choice([1, rng.uniform(0.2, 1)]))
    species = Species(
        "N",
        growth=lambda z, n, t: bell(z - optimum, width) + 0 * n,
        rates=lambda z: rate * pool(patches),
        traits=(linear_trait(rng, "z", -1.2, 1.2),),
        sites=sites,
    )
    formulas = {"growth": bell_text("z - optimum", "width"), "moves": [{"rate": "m"}], "sites": "K"}
    parameters = {"optimum": optimum, "K": sites, "width": width, "m": rate}
    return make_case([species], [formulas], parameters, sites, links="pool", **DISCRETE)


def upstream_sites(rng):
    """Young are washed down to other sites, and a share of them try to get back."""
    fecundity, sites = rng.uniform(1, 3, 2), rng.uniform(0.5, 2, 2)
    wash, loss = rng.uniform(0.1, 0.5), rng.uniform(0, 0.3)
    species = Species(
        "N",
        growth=lambda d, n, t: fecundity + 0 * d * n,
        rates=lambda d: wash * DOWN + d * DOWN.T,
        traits=(log_trait(rng, "d", 0, rng.uniform(0.3, 0.95)),),
        loss=loss,
        sites=sites,
    )
    moves = [
        {"from": 1, "to": 2, "rate": "wash", "loss": "toll"},
        {"from": 2, "to": 1, "rate": "d", "loss": "toll"},
    ]
    parameters = {"f": fecundity, "K": sites, "wash": wash, "toll": loss}
    formulas = {"growth": "f", "moves": moves, "sites": "K"}
    return make_case([species], [formulas], parameters, sites, **DISCRETE)


# Models in every hundred. The costly families have the fewest.
SHARES = {
    mayflies: 11,
    host_races: 9,
    perennials: 10,
    canopy: 8,
    niches: 10,
    weapons: 9,
    grazers: 9,
    arms_race: 6,
    islands: 9,
    lottery: 10,
    upstream_sites: 9,
}
