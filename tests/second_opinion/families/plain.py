"""Species without stages, whose morphs meet only through their summed densities."""

from dataclasses import replace

import numpy as np

from ..case import Species, Trait
from .parts import all_links, chain_links, linear_trait, log_trait, log_uniform, make_case


def habitat(rng):
    """Adaptation to patches with different optima, in any unit, from any origin, within bounds."""
    patches = int(rng.integers(2, 6))
    origin = float(rng.choice([0, -40, 500]))
    unit = float(rng.choice([0.01, 1, 10]))
    optimum = origin + unit * rng.uniform(-1.2, 1.2, patches)
    width = unit * rng.uniform(0.8, 2)
    capacity = rng.uniform(0.5, 2, patches)
    rate = log_uniform(rng, 0.02, 1)
    low, high = origin - unit * rng.uniform(0.1, 2), origin + unit * rng.uniform(0.1, 2)
    species = Species(
        "N",
        growth=lambda z, n, t: np.exp(-(((z - optimum) / width) ** 2)) - n / capacity,
        rates=lambda z: rate * all_links(patches),
        traits=(linear_trait(rng, "z", low, high, 0.05 * unit),),
    )
    formulas = "exp(-((z - optimum)/width)^2) - N/K", [{"rate": "m"}]
    parameters = {"optimum": optimum, "width": width, "K": capacity, "m": rate}
    return make_case([species], [formulas], parameters, capacity)


def stream(rng):
    """The rate of return against a current. Without loss, its ESS is ideal free."""
    capacity = rng.uniform(0.5, 2, 2)
    renewal = rng.uniform(0.5, 1.5, 2)
    drift = log_uniform(rng, 0.02, 0.4)
    loss = float(rng.choice([0, rng.uniform(0.02, 0.3)]))
    down = np.eye(2, k=1)
    species = Species(
        "N",
        growth=lambda back, n, t: renewal * (1 - n / capacity),
        rates=lambda back: drift * down + back * down.T,
        traits=(log_trait(rng, "back", 0, log_uniform(rng, 0.2, 5)),),
        loss=loss,
    )
    moves = [
        {"from": "1", "to": "2", "rate": "drift", "loss": "toll"},
        {"from": "2", "to": "1", "rate": "back", "loss": "toll"},
    ]
    parameters = {"r": renewal, "K": capacity, "drift": drift, "toll": loss}
    return make_case([species], [("r*(1 - N/K)", moves)], parameters, capacity)


def roaming(rng, patches=None):
    """Moving finds food and costs lives. A rate of 0 splits the chain, and may be invadable."""
    patches = patches or int(rng.integers(2, 7))
    capacity = rng.uniform(0.5, 2, patches)
    gain = rng.uniform(-0.2, 0.6, patches) * rng.uniform(0, 1.5)
    loss = rng.uniform(0.02, 0.3)
    species = Species(
        "N",
        growth=lambda d, n, t: 1 + gain * d / (1 + d) - n / capacity,
        rates=lambda d: d * chain_links(patches),
        traits=(log_trait(rng, "d", 0, rng.uniform(0.5, 3)),),
        loss=loss,
    )
    formulas = "1 + gain*d/(1 + d) - N/K", [{"rate": "d", "loss": "toll"}]
    parameters = {"gain": gain, "K": capacity, "toll": loss}
    return make_case([species], [formulas], parameters, capacity, links="chain")


def long_chain(rng):
    """`roaming`, on up to 50 patches."""
    return roaming(rng, patches=int(rng.choice([15, 30, 50])))


def kinks(rng):
    """The scarcer of two nutrients limits growth, and a second trait has two kinks of its own."""
    patches = int(rng.integers(2, 4))
    first, second = rng.uniform(1.5, 3, 2)
    optimum = rng.uniform(-0.5, 0.5, patches)
    penalty, free = rng.uniform(0.05, 0.3), rng.uniform(-0.5, 1)
    capacity = rng.uniform(0.5, 2, patches)
    rate = log_uniform(rng, 0.05, 1)

    def growth(x, y, n, t):
        food = np.minimum(first * x, second * (1 - x))
        cost = penalty * abs(y - optimum) + 0.1 * np.maximum(0, y - free)
        return 0.7 + food - cost - n / capacity

    traits = linear_trait(rng, "x", 0, 1, 0.02), linear_trait(rng, "y", -1, 1)
    species = Species("N", growth, lambda x, y: rate * all_links(patches), traits)
    formula = "0.7 + min(a*x, b*(1 - x)) - c*abs(y - optimum) - 0.1*max(0, y - free) - N/K"
    parameters = {"a": first, "b": second, "c": penalty, "optimum": optimum, "free": free}
    parameters |= {"K": capacity, "m": rate}
    return make_case([species], [(formula, [{"rate": "m"}])], parameters, capacity)


def many_traits(rng):
    """Up to 20 costly traits. Two patches pull one mix of them in opposite directions."""
    count = int(rng.choice([3, 3, 8, 14, 20]))
    weights = rng.normal(size=count)
    weights /= np.linalg.norm(weights)
    costs = rng.uniform(0.3, 0.7, count)
    pull = rng.uniform(0.3, 0.9) * np.array([-1, rng.uniform(0.9, 1.1)])
    rate = log_uniform(rng, 0.1, 0.8)

    def growth(*arguments):
        *values, n, _ = arguments
        values = np.hstack(values)
        return 1.5 + pull * (values @ weights)[:, None] - (values**2 @ costs)[:, None] - n

    traits = tuple(
        Trait(f"z{i}", rng.uniform(-0.2, 0.2), -1, 1, "linear", 0.05) for i in range(count)
    )
    species = Species("N", growth, lambda *values: rate * all_links(2), traits)
    mix = " + ".join(f"w{i}*z{i}" for i in range(count))
    cost = " + ".join(f"c{i}*z{i}^2" for i in range(count))
    parameters = {"pull": pull, "m": rate}
    parameters |= {f"w{i}": weight for i, weight in enumerate(weights)}
    parameters |= {f"c{i}": each for i, each in enumerate(costs)}
    formulas = f"1.5 + pull*({mix}) - ({cost}) - N", [{"rate": "m"}]
    return make_case([species], [formulas], parameters, np.ones(2))


def link_rates(rng):
    """A rate for each link of a chain, on top of forced movement. The ESSs form a set."""
    patches = int(rng.integers(2, 5))
    capacity = rng.uniform(0.5, 2, patches)
    forced = rng.uniform(0.02, 0.2, patches)
    links = chain_links(patches)
    ends = np.argwhere(links)
    shared = log_trait(rng, "m", 0, 2)

    def rates(*values):
        chosen = np.zeros((len(values[0]), patches, patches))
        for (source, target), value in zip(ends, values, strict=True):
            chosen[:, source, target] = value.ravel()
        return chosen + forced[:, None] * links

    def growth(*arguments):
        *values, n, _ = arguments
        return np.ones_like(values[0]) - n / capacity

    traits = tuple(replace(shared, label=f"m[{i + 1}->{j + 1}]") for i, j in ends)
    return make_case(
        [Species("N", growth, rates, traits)],
        [("1 - N/K", [{"rate": "m + forced"}])],
        {"K": capacity, "forced": forced},
        capacity,
        links="chain",
        keys={"traits": {"m": shared.keys("N") | {"per": "link"}}},
    )


def pulses(rng):
    """A brief harvest, at any phase of the year, takes more of those that grow faster."""
    duration = log_uniform(rng, 0.003, 0.05)
    peak = rng.uniform(0.05, 0.95)
    edge = np.sin(np.pi * duration / 2)
    # The pulse is nearly a parabola, whose area is 2/3 of its height times its duration.
    height = rng.uniform(0.15, 0.5, 2) * 1.5 / duration
    capacity = rng.uniform(0.5, 2, 2)
    rate = log_uniform(rng, 0.05, 1)

    def growth(z, n, t):
        pulse = np.maximum(0, 1 - (np.sin(np.pi * (t - peak)) / edge) ** 2)
        return 1 + z - height * pulse * z**2 - n / capacity

    species = Species("N", growth, lambda z: rate * all_links(2), (linear_trait(rng, "z", 0, 2),))
    formula = "1 + z - height*max(0, 1 - (sin(pi*(t - peak))/edge)^2)*z^2 - N/K"
    parameters = {"height": height, "peak": peak, "edge": edge, "K": capacity, "m": rate}
    start = peak - duration / 2
    during = np.linspace(start, start + duration, 24, endpoint=False)
    after = np.linspace(start + duration, start + 1, 25)
    return make_case(
        [species],
        [(formula, [{"rate": "m"}])],
        parameters,
        capacity,
        keys={"period": 1},
        times=np.concatenate([during, after]),
    )


def cycles(rng):
    """A predator adapts to two patches while it cycles with its prey, which keeps them in step."""
    capacity = rng.uniform(3.6, 4.4, 2)
    optimum = rng.uniform(0.1, 0.6, 2) * [-1, 1]
    rate = log_uniform(rng, 0.03, 0.5)
    prey = Species(
        "R",
        growth=lambda r, p, t: 1 - r / capacity - p / (1 + r),
        rates=lambda: 0.5 * all_links(2),
    )
    predator = Species(
        "P",
        growth=lambda z, r, p, t: 2 * r / (1 + r) - 0.9 - 0.15 * (z - optimum) ** 2,
        rates=lambda z: rate * all_links(2),
        traits=(linear_trait(rng, "z", -0.6, 0.6),),
    )
    formulas = [
        ("1 - R/K - P/(1 + R)", [{"rate": 0.5}]),
        ("2*R/(1 + R) - 0.9 - 0.15*(z - optimum)^2", [{"rate": "m"}]),
    ]
    parameters = {"K": capacity, "optimum": optimum, "m": rate}
    return make_case([prey, predator], formulas, parameters, np.ones((2, 2)), may_cycle=True)


def generations(rng):
    """The fraction that leaves, in discrete time, where good and bad years alternate."""
    patches = int(rng.integers(2, 5))
    renewal = rng.uniform(0.4, 1.3, patches)
    capacity = rng.uniform(0.5, 2, patches)
    swing = rng.uniform(-0.8, 0.8, patches) * rng.choice([0, 1, 1])
    loss = rng.uniform(0.01, 0.2)
    trait = log_trait(rng, "d", 0, 0.9) if rng.random() < 0.5 else linear_trait(rng, "d", 0, 0.9)
    species = Species(
        "N",
        growth=lambda d, n, t: (
            np.exp(renewal * (1 - n / capacity) + swing * np.cos(np.pi * t)) * np.ones_like(d)
        ),
        rates=lambda d: d / (patches - 1) * all_links(patches),
        traits=(trait,),
        loss=loss,
    )
    formulas = "exp(r*(1 - N/K) + swing*cos(pi*t))", [{"rate": "d/others", "loss": "toll"}]
    parameters = {"r": renewal, "K": capacity, "swing": swing, "toll": loss, "others": patches - 1}
    return make_case(
        [species],
        [formulas],
        parameters,
        capacity,
        keys={"time": "discrete", "period": 2},
        discrete=True,
        times=np.arange(3),
    )


def coevolution(rng):
    """Two competitors adapt to the same patches, and each shifts the other's optimum."""
    patches = int(rng.integers(2, 4))
    optimum = rng.uniform(-0.8, 0.8, patches)
    capacity = rng.uniform(0.5, 2, patches)
    overlap = rng.uniform(0.1, 0.6)
    rate_a, rate_b = log_uniform(rng, 0.05, 1), log_uniform(rng, 0.05, 1)
    first = Species(
        "A",
        growth=lambda x, a, b, t: 1 + np.exp(-((x - optimum) ** 2)) - (a + overlap * b) / capacity,
        rates=lambda x: rate_a * all_links(patches),
        traits=(linear_trait(rng, "x", -1.5, 1.5),),
    )
    second = Species(
        "B",
        growth=lambda y, a, b, t: 1 + np.exp(-((y - optimum) ** 2)) - (b + overlap * a) / capacity,
        rates=lambda y: rate_b * all_links(patches),
        traits=(linear_trait(rng, "y", -1.5, 1.5),),
    )
    formulas = [
        ("1 + exp(-(x - optimum)^2) - (A + overlap*B)/K", [{"rate": "ma"}]),
        ("1 + exp(-(y - optimum)^2) - (B + overlap*A)/K", [{"rate": "mb"}]),
    ]
    parameters = {"optimum": optimum, "K": capacity, "overlap": overlap, "ma": rate_a, "mb": rate_b}
    return make_case([first, second], formulas, parameters, [capacity, capacity])


# Models in every hundred. The costly families have the fewest.
SHARES = {
    habitat: 26,
    stream: 17,
    roaming: 15,
    kinks: 9,
    generations: 10,
    coevolution: 9,
    link_rates: 4,
    many_traits: 4,
    pulses: 3,
    long_chain: 2,
    cycles: 1,
}
