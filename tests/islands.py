"""Island models, and R_m for them written out plainly, apart from the product."""

import numpy as np
from scipy.stats import binom, poisson

import evodisp

SHARE = {"initial": 0.3, "max": 1, "scale": "linear", "step": 0.02}
POOL = {"patches": 100, "links": "pool"}


def islands(species, traits, *, time="discrete", individuals=1, **keys):
    return evodisp.build_model(
        **{"landscape": POOL, **keys},
        time=time,
        species={"N": {"initial": 1, **species}},
        traits={name: {"species": "N", **spec} for name, spec in traits.items()},
        run={"individuals": individuals} if individuals else {},
    )


def hamilton_may(n, cost, growth=1, sites="n", **keys):
    species = {"growth": growth, "sites": sites, "moves": [{"rate": "d", "loss": "cost"}]}
    return islands(species, {"d": SHARE}, parameters={"n": n, "cost": cost}, **keys)


def best_dispersal(n, c):
    return (1 + 2 * c * n - np.sqrt(1 + 4 * n * (n - 1) * c**2)) / (2 * c * n * (1 + c))


def only_strategy(model):
    found = evodisp.find_ess(model)
    assert found.theory_kind == "kin"
    (strategy,) = found.strategies
    return strategy


def lottery_r_m(n, leaving, fecundity):
    """`fecundity(j)` is a resident's and a mutant's among j mutants. Movement costs nothing."""
    counts = np.arange(1, n + 1)
    ours, theirs = np.array([fecundity(j) for j in counts]).T * [n - counts, counts]
    usual = n * fecundity(0)[0]
    shares = (1 - leaving) * theirs / ((1 - leaving) * (ours + theirs) + leaving * usual)
    steps = binom.pmf(counts, n, shares[:, None])
    return n / usual * np.linalg.solve(np.eye(n) - steps, leaving * theirs)[0]


def _at_rest(chain, emigrants):
    """The immigration and the shares of patches, by iteration. `chain` gives a generator."""
    immigration = 1.0
    for _ in range(400):
        equations = chain(immigration).T
        equations[0] = 1.0
        shares = np.linalg.solve(equations, np.eye(len(equations))[0])
        immigration = shares @ emigrants
    return immigration, shares


def continuous_r_m(birth, death, leaving, cost, resident, top):
    """R_m as a function of the mutant. Rates are functions of the number and the trait."""
    n = np.arange(top + 1)

    def chain(immigration):
        up = (n * birth(n, resident) + immigration)[:-1]
        down = (n * (death(n, resident) + leaving(n, resident)))[1:]
        rates = np.diag(up, 1) + np.diag(down, -1)
        return rates - np.diag(rates.sum(axis=1))

    immigration, shares = _at_rest(chain, n * leaving(n, resident) * (1 - cost))
    pairs = [(i, j) for i in range(top) for j in range(1, top + 1 - i)]
    states = {pair: k for k, pair in enumerate(pairs)}

    def r_m(mutant, discount=0.0):
        rates, sent = discount * np.eye(len(states)), np.zeros(len(states))
        for (i, j), k in states.items():
            size = i + j
            events = {
                (i + 1, j): (i * birth(size, resident) + immigration) * (size < top),
                (i, j + 1): j * birth(size, mutant) * (size < top),
                (i - 1, j): i * (death(size, resident) + leaving(size, resident)),
                (i, j - 1): j * (death(size, mutant) + leaving(size, mutant)),
            }
            for end, rate in events.items():
                rates[k, k] += rate
                if end in states:
                    rates[k, states[end]] -= rate
            sent[k] = j * leaving(size, mutant) * (1 - cost)
        return shares[:-1] @ np.linalg.solve(rates, sent)[[states[i, 1] for i in range(top)]]

    return r_m


def poisson_r_m(fecundity, cost, resident, top):
    """R_m as a function of the fraction of a mutant's offspring that leave."""
    n = np.arange(top + 1)

    def chain(immigration):
        means = n * fecundity(n) * (1 - resident) + immigration
        return poisson.pmf(n, means[:, None]) - np.eye(len(n))

    immigration, shares = _at_rest(chain, n * fecundity(n) * resident * (1 - cost))
    i, j = np.array([(i, j) for i in range(top) for j in range(1, top + 1 - i)]).T
    met = shares @ (chain(immigration) + np.eye(len(n)))

    def r_m(mutant):
        each = fecundity(i + j)
        steps = poisson.pmf(i, (i * each * (1 - resident) + immigration)[:, None])
        steps *= poisson.pmf(j, (j * each * (1 - mutant))[:, None])
        sent = np.linalg.solve(np.eye(len(i)) - steps, j * each * mutant * (1 - cost))
        return met[:-1] @ sent[j == 1]

    return r_m


def peak_near(r_m, value, nudge=1e-4):
    """Where a parabola through R_m at a value and beside it is highest."""
    low, middle, high = (r_m(value + side * nudge) for side in (-1, 0, 1))
    assert low + high < 2 * middle
    return value + nudge * (high - low) / (2 * (2 * middle - low - high))
