"""Seeded small models that span the language, each with a mutant.

`random_case(seed)` takes the families in turn. A family has one form of expression, so it is
compiled once (and once more on one patch, where nothing moves); its values and its network (1 to 5
patches) are random. `restate` gives the same model in other units, for which each name's dimension
is listed in `DIMENSIONS`.
"""

import copy
import re
from typing import NamedTuple

import numpy as np

# name: (low, high), drawn per patch where the name is in PER_PATCH.
RANGES = {
    "r": (0.3, 2), "s": (0.3, 2), "K": (2, 10), "L": (2, 10), "A": (0.2, 1.5), "net": (-0.6, 1.5),
    "crowd": (0.05, 0.5), "alpha": (0.1, 0.9), "beta": (0.1, 0.9), "strong": (1.1, 2),
    "a": (0.1, 0.5), "e": (0.3, 0.8), "d": (0.05, 0.4), "H": (2, 8), "f": (0.1, 0.4),
    "dm": (0.02, 0.15), "theta": (0.6, 2.5), "optimum": (-0.7, 0.7), "q": (0.02, 0.5),
    "eps": (0, 0.4), "level": (0, 1), "swing": (0.2, 0.9), "phase": (0, 6.28), "T": (2, 8),
    "R0": (1.3, 4), "rho": (0.4, 1.8), "wild": (2.1, 3.2), "bias": (0, 0.1),
}  # fmt: skip
PER_PATCH = set(RANGES) - {"T", "theta", "e", "dm"}
# name: (power of 1/time, power of density). Any other name is a pure number.
DIMENSIONS = {
    **dict.fromkeys(("r", "s", "net", "d", "dm", "q", "m", "n"), (1, 0)),
    **dict.fromkeys(("K", "L", "A", "H"), (0, 1)),
    **dict.fromkeys(("crowd", "a", "f"), (1, -1)),
    "T": (-1, 0),
}
# name: the range of the resident's value, and the trait's other keys. A patch has at most four
# links, so fractions (`p`) stay below 1 in sum.
TRAITS = {
    "m": ((0.02, 1), {"max": 100}),
    "n": ((0.02, 1), {"max": 100}),
    "speed": ((0.1, 2), {"max": 100}),
    "p": ((0.01, 0.1), {"max": 0.15}),
    "z": ((-0.6, 0.6), {"min": -2, "max": 2, "scale": "linear"}),
}

LOGISTIC, RICKER = "r*(1 - N/K)", "exp(rho*(1 - N/K))"
PREY, EATEN = "r*(1 - R/K) - a*N", "r*(1 - R/K) - a*N/(1 + R/H)"
GAIN = "max(there.fitness - here.fitness, 0)"
SEASON = "swing*sin(2*pi*t/T + phase)"


def moving(growth, rate="m", loss=0, **keys):
    return {"growth": growth, "moves": [{"rate": rate, "loss": loss}], **keys}


def family(traits="m", time="continuous", per=None, **species):
    """The mutant is of species N. `per` applies to its first trait."""
    species = {name: {"growth": s} if isinstance(s, str) else s for name, s in species.items()}
    return {"traits": traits.split(), "time": time, "per": per, "species": species}


FAMILIES = {
    "logistic": family(N=moving(LOGISTIC, loss="eps")),
    "source-sink": family(N=moving("net - crowd*N")),
    "allee": family(N=moving("r*(N/A - 1)*(1 - N/K)")),
    "grazed-bistable": family(N=moving("r*(1 - N/K) - s*(N/A)/(1 + (N/A)^2)")),
    "competitors": family(
        "m n", N=moving("r*(1 - (N + alpha*Y)/K)"), Y=moving("s*(1 - (Y + beta*N)/L)", "n")
    ),
    "priority-effect": family(
        N=moving("r*(1 - (N + strong*Y)/K)"), Y=moving("s*(1 - (Y + strong*N)/L)", "q")
    ),
    "food-chain": family(R=PREY, N=moving("e*a*R - d - f*M", loss="eps"), M="e*f*N - dm"),
    "disc": family(R=moving(EATEN, "q"), N=moving("e*a*R/(1 + R/H) - d")),
    "interference": family(
        R="r*(1 - R/K) - a*N/(1 + R/H + N/L)", N=moving("e*a*R/(1 + R/H + N/L) - d")
    ),
    "shared-consumer": family(
        N=moving("r*(1 - N/K) - a*C"), C={"growth": "e*sum(a*N) - dm*(1 + C/H[1])", "shared": True}
    ),
    "shared-mutant": family(
        "z",
        R=moving("r*(1 - R/K) - a*N", "q"),
        N={"growth": "e*sum(a*R*exp(-(z - optimum)^2)) - dm - crowd[1]*N", "shared": True},
    ),
    "crowding-driven": family(N=moving(LOGISTIC, "m*(N/K)^2 * L/(L + there.N)", "eps*N/(H + N)")),
    "fitness-driven": family(
        "speed",
        N={
            "growth": LOGISTIC,
            "moves": [{"rate": f"speed*{GAIN}*there.N/sum(N)"}, {"rate": "q", "loss": "eps"}],
        },
    ),
    "misjudged-fitness": family(
        R=PREY,
        N=moving("e*a*R - d", "m*(1 + tanh(there.fitness - here.fitness))", fitness="R/H"),
    ),
    "local-adaptation": family("z m", N=moving("r*(1 - (z - optimum)^2 - N/K)")),
    "costly-dispersal": family(N=moving("net - eps*m - crowd*N")),
    "per-patch-rate": family(per="patch", N=moving(LOGISTIC, loss="eps")),
    "per-patch-choice": family(
        "z m", per="patch", N=moving("r*(1 - z^2/4 - N/K)", "m*exp(there.z - here.z)")
    ),
    "per-link-rate": family(per="link", N=moving("net - crowd*N", loss="there.eps")),
    "one-way": family(N=moving("net - crowd*N", "m*max(here.level - there.level, 0)", "eps")),
    "coupled-growth": family(N=moving("r*(1 - (N + alpha*N[1] + beta*sum(N)/5)/K)")),
    "every-function": family(
        N=moving(
            "r*(cos(level) - log(1 + N/K) - (N/L)^theta/4 - tanh(N/H)*abs(optimum)/2)",
            "m*min(sqrt(1 + N/K), 1.2) * exp(-abs(sin(there.phase))) * max(level, 0.3)",
        )
    ),
    "seasonal": family(N=moving(f"r*(1 + {SEASON} - N/K)", loss="eps")),
    "seasonal-movement": family(R=PREY, N=moving("e*a*R - d - crowd*N", f"m*(1 + {SEASON})")),
    "ricker": family("p", "discrete", N=moving(RICKER, "p", "eps")),
    "ricker-unstable": family("p", "discrete", N=moving("exp(wild*(1 - N/K))", "p")),
    "beverton-holt": family("p", "discrete", "link", N=moving("R0/(1 + N/K)", "p", "eps")),
    "discrete-crowding": family(
        "p z", "discrete", N=moving("R0*exp(-(z - optimum)^2)/(1 + N/K)", "p*N/(H + N + there.N)")
    ),
    "discrete-competitors": family(
        "p",
        "discrete",
        N=moving("exp(rho*(1 - (N + alpha*Y)/K))", "p"),
        Y=moving("R0/(1 + (Y + beta*N)/L)", "bias"),
    ),
    "discrete-seasonal": family(
        "p", "discrete", N=moving(f"R0*(1 + {SEASON}/2)/(1 + N/K)", "p", "eps")
    ),
}


class Case(NamedTuple):
    family: str
    keywords: dict  # for `build_model`
    mutant: dict  # a mutant of species N: for each of its traits, a number or one per component

    def mutant_strategy(self, model):
        strategy = model.initial_strategy
        for name, value in self.mutant.items():
            strategy[model.trait_slices[name]] = value
        return strategy


def random_case(seed, family=None):
    name = family or list(FAMILIES)[seed % len(FAMILIES)]
    form, rng = FAMILIES[name], np.random.default_rng(seed)
    species = copy.deepcopy(form["species"])
    # One patch has no moves, which leaves something to mutate only where growth has a trait.
    count = int(rng.integers(1 if _words(species["N"]["growth"]) & set(TRAITS) else 2, 6))
    if count == 1:
        for entry in species.values():
            entry.pop("moves", None)
    landscape, links = _network(rng, count, species["N"].get("moves", []))
    words = _words(species)
    parameters = {
        key: rng.uniform(*RANGES[key], count if key in PER_PATCH else None)
        for key in RANGES
        if key in words
    }
    if "eps" in parameters and rng.random() < 0.3:
        parameters["eps"] *= 0
    if "T" in parameters and form["time"] == "discrete":
        parameters["T"] = round(parameters["T"])
    for entry in species.values():
        initial = rng.uniform(0.2, 6, None if entry.get("shared") else count)
        if not entry.get("shared") and rng.random() < 0.25:
            initial[rng.permutation(count)[1:]] *= rng.integers(0, 2, count - 1)
        entry["initial"] = np.asarray(initial).tolist()
    traits, mutant = {}, {}
    for key in (key for key in form["traits"] if key in words):
        per = form["per"] if not traits else None
        components = {None: None, "patch": count, "link": links}[per]
        traits[key], changed = _trait(rng, key, per, components)
        if traits[key]["species"] == "N":
            mutant[key] = changed
    keywords = {
        "time": form["time"],
        "landscape": landscape,
        "parameters": {key: np.asarray(value).tolist() for key, value in parameters.items()},
        "species": species,
        "traits": traits,
    }
    if "T" in parameters:
        keywords["period"] = keywords["parameters"]["T"]
    return Case(name, keywords, mutant)


def _words(text):
    return set(re.findall(r"\w+", repr(text)))


def _network(rng, count, moves):
    """A landscape and the number of links that the moves use, which it may narrow in place."""
    pairs = [(i, j) for i in range(1, count + 1) for j in range(1, count + 1) if i != j]
    shape = str(rng.choice(["all", "chain", "ring", "one-way", "split"])) if count > 2 else "all"
    if shape == "chain":
        return {"patches": count, "links": shape}, 2 * (count - 1)
    if shape == "ring":
        return {"patches": count, "links": shape}, 2 * count
    if shape != "all":
        cut = int(rng.integers(2, count))
        sources = list(range(1, cut + 1))
        targets = sources if shape == "split" else list(range(2, count + 1))
        pairs = [(i, j) for i, j in pairs if i in sources and j in targets]
        for move in moves:
            move.update({"from": sources, "to": targets})
    return {"patches": count}, len(pairs)


def _trait(rng, name, per, components):
    """A trait's entry and a mutant's value: near or far, and now and then a rate of exactly 0."""
    (low, high), keys = TRAITS[name]
    resident = rng.uniform(low, high, components if per == "patch" else None)
    step = rng.normal(0, rng.choice([0.05, 0.3, 1.0]), components)
    if keys.get("scale") == "linear":
        mutant = np.clip(resident + step / 2, keys["min"], keys["max"])
    else:
        mutant = np.minimum(resident * np.exp(step), keys["max"])
        if rng.random() < 0.15:
            mutant = mutant * rng.integers(0, 2, components)
        elif rng.random() < 0.1:
            resident = resident * rng.integers(0, 2, np.shape(resident))
            keys = {**keys, "scale": "linear"}
    entry = {
        "species": "Y" if name == "n" else "N",
        "initial": np.asarray(resident).tolist(),
        **keys,
    }
    return entry | ({"per": per} if per else {}), np.asarray(mutant).tolist()


def restate(case, time=1.0, density=1.0):
    """The same case with every rate `time` times, and every density `density` times, as large.

    A discrete model has no unit of time to change, so there `time` is ignored.
    """
    keywords = copy.deepcopy(case.keywords)
    time = 1.0 if keywords["time"] == "discrete" else time

    def convert(name, value):
        per_time, per_density = DIMENSIONS.get(name, (0, 0))
        return (np.asarray(value) * time**per_time * density**per_density).tolist()

    keywords["parameters"] = {k: convert(k, value) for k, value in keywords["parameters"].items()}
    for entry in keywords["species"].values():
        entry["initial"] = convert("K", entry["initial"])
    for name, entry in keywords["traits"].items():
        entry |= {
            key: convert(name, entry[key]) for key in ("initial", "min", "max") if key in entry
        }
    if "period" in keywords:
        keywords["period"] = convert("T", keywords["period"])
    return Case(case.family, keywords, {k: convert(k, value) for k, value in case.mutant.items()})
