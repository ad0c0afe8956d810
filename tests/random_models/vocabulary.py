"""The names that the families use, with the range and the dimension of each."""

# name: (low, high), drawn per patch where the name is in PER_PATCH.
RANGES = {
    "r": (0.3, 2), "s": (0.3, 2), "K": (2, 10), "L": (2, 10), "A": (0.2, 1.5), "net": (-0.6, 1.5),
    "crowd": (0.05, 0.5), "alpha": (0.1, 0.9), "beta": (0.1, 0.9), "strong": (1.1, 2),
    "a": (0.1, 0.5), "e": (0.3, 0.8), "d": (0.05, 0.4), "H": (2, 8), "f": (0.1, 0.4),
    "dm": (0.02, 0.15), "theta": (0.6, 2.5), "optimum": (-0.7, 0.7), "q": (0.02, 0.5),
    "eps": (0, 0.4), "level": (0, 1), "swing": (0.2, 0.9), "phase": (0, 6.28), "T": (2, 8),
    "R0": (1.3, 4), "rho": (0.4, 1.8), "wild": (2.1, 3.2), "bias": (0, 0.1),
    "b": (1.5, 4), "width": (0.4, 1.5), "stay": (0.3, 0.8), "ripen": (0.2, 0.7), "hold": (0.6, 2.4),
    "recall": (-0.5, 0.8), "accord": (0, 1),
}  # fmt: skip
PER_PATCH = set(RANGES) - {"T", "theta", "e", "dm", "hold", "recall", "accord"}
# name: (power of 1/time, power of density). Any other name is a pure number.
DIMENSIONS = {
    **dict.fromkeys(("r", "s", "net", "d", "dm", "q", "m", "n", "b"), (1, 0)),
    **dict.fromkeys(("K", "L", "A", "H"), (0, 1)),
    **dict.fromkeys(("crowd", "a", "f"), (1, -1)),
    **dict.fromkeys(("T", "hold"), (-1, 0)),
}
# name: the range of the resident's value, and the trait's other keys. A patch has at most four
# links, so fractions (`p`) stay below 1 in sum.
TRAITS = {
    "m": ((0.02, 1), {"max": 100}),
    "n": ((0.02, 1), {"max": 100}),
    "speed": ((0.1, 2), {"max": 100}),
    "p": ((0.01, 0.1), {"max": 0.15}),
    "z": ((-0.6, 0.6), {"min": -2, "max": 2, "scale": "linear"}),
    "y": ((-0.6, 0.6), {"min": -2, "max": 2, "scale": "linear"}),
}
OF_Y = ("n", "y")  # every other trait is species N's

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
