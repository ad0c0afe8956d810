"""Models in which evolution may come to no rest: a species dies out, or the traits cycle.

Each family also has members that do rest, so that a verdict cannot be guessed from the family.
"""

from dataclasses import replace

import numpy as np

from ..case import Interacting, Species, Trait
from .parts import all_links, bell, bell_text, linear_trait, log_uniform, make_case
from .structured import DISCRETE


def suicide(rng):
    """The larger wins contests, at a cost, until too few are left to find mates.

    This is the mechanism of Gyllenberg and Parvinen (2001). The largest founders die out at once.
    """
    cost, capacity = rng.uniform(0.4, 1), rng.uniform(0.8, 1.3, 2)
    steepness, rate = rng.uniform(1, 5), log_uniform(rng, 0.1, 1)

    def growth(z, n, t):
        pressure = n.weighted(2 / (1 + np.exp(steepness * (z - n.trait))))
        return 3 * n.total / (0.5 + n.total) - 0.5 - cost * z - pressure / capacity

    size = Trait("z", rng.uniform(0, 0.65) / cost, 0, 2.5, "linear", 0.05)
    species = Interacting("N", growth, lambda z: rate * all_links(2), (size,))
    formula = "3*N/(0.5 + N) - 0.5 - cost*z - total(N, 2/(1 + exp(steepness*(z - other.z))))/K"
    parameters = {"cost": cost, "K": capacity, "steepness": steepness, "m": rate}
    return make_case([species], [(formula, [{"rate": "m"}])], parameters, 2 * capacity)


def exclusion(rng):
    """A newcomer adapts to the habitat, and may then leave no room for its native rival."""
    optimum, vigour = rng.uniform(-0.1, 0.1, 2), rng.uniform(0.6, 0.8, 2)
    harm, rate = rng.uniform(0.6, 1.1), log_uniform(rng, 0.1, 1)
    newcomer = Species(
        "N",
        growth=lambda x, n, r, t: 1 - (x - optimum) ** 2 - n - 0.3 * r,
        rates=lambda x: rate * all_links(2),
        traits=(replace(linear_trait(rng, "x", -1, 1), initial=rng.uniform(0.6, 0.8)),),
    )
    rival = Species(
        "R",
        growth=lambda y, n, r, t: vigour - (y - optimum) ** 2 - r - harm * n,
        rates=lambda y: rate * all_links(2),
        traits=(linear_trait(rng, "y", -0.3, 0.3),),
    )
    formulas = [
        ("1 - (x - optimum)^2 - N - 0.3*R", [{"rate": "m"}]),
        ("vigour - (y - optimum)^2 - R - harm*N", [{"rate": "m"}]),
    ]
    parameters = {"optimum": optimum, "vigour": vigour, "harm": harm, "m": rate}
    return make_case([newcomer, rival], formulas, parameters, np.full((2, 2), 0.5))


def founders(rng):
    """In discrete time, founders die out if too many of them leave their source for a sink."""
    fecundity = np.array([rng.uniform(1.2, 2), rng.uniform(0.1, 0.6)])
    loss = rng.uniform(0, 0.5)
    species = Species(
        "N",
        growth=lambda d, n, t: fecundity / (1 + n) + 0 * d,
        rates=lambda d: d * all_links(2),
        traits=(Trait("d", rng.uniform(0.1, 0.9), 0.01, 0.9, "log", 0.1),),
        loss=loss,
    )
    formulas = "f/(1 + N)", [{"rate": "d", "loss": "toll"}]
    parameters = {"f": fecundity, "toll": loss}
    return make_case([species], [formulas], parameters, np.ones(2), **DISCRETE)


def red_queen(rng):
    """Prey flee the predator's trait until their own grows costly, and then flee the other way.

    This is the chase of Dieckmann, Marrow and Law (1995).
    """
    width, cost = rng.uniform(0.4, 0.6), rng.uniform(0.2, 0.4)
    death, step = rng.uniform(0.08, 0.14), rng.uniform(0.015, 0.03)
    prey = Interacting(
        "N",
        growth=lambda x, n, p, t: 1 - cost * x**2 - n.total - p.weighted(bell(x - p.trait, width)),
        rates=lambda x: np.zeros((1, 1)),
        traits=(Trait("x", rng.uniform(-0.3, 0.3), -2, 2, "linear", step),),
    )
    predator = Interacting(
        "P",
        growth=lambda y, n, p, t: (
            n.weighted(bell(y - n.trait, width)) - death - 0.05 * y**2 + 0 * p.total
        ),
        rates=lambda y: np.zeros((1, 1)),
        traits=(Trait("y", rng.uniform(-0.3, 0.3), -2, 2, "linear", step * rng.uniform(0.6, 1)),),
    )
    formulas = [
        (f"1 - cost*x^2 - N - total(P, {bell_text('x - other.y', 'width')})", []),
        (f"total(N, {bell_text('y - other.x', 'width')}) - mortality - 0.05*y^2", []),
    ]
    parameters = {"width": width, "cost": cost, "mortality": death}
    return make_case([prey, predator], formulas, parameters, np.full((2, 1), 0.5), run_length=6)


SHARES = {suicide: 1, exclusion: 1, founders: 1, red_queen: 1}
