"""Ideal and myopic movement by tiny Euler steps, which chatter along the sliding solution.

It knows nothing of ties, and its error is proportional to the step. Cases of one kind, rule and
size are stepped together.
"""

import numpy as np

import evodisp

# Per kind: each species' growth and fitness, as formulas that Python can evaluate too.
CROWDED = "r*(1 - x/K)"
KINDS = {
    "movement": {"x": ("0", CROWDED)},
    "curved": {"x": ("0", "K/(r + x)")},
    "growth": {"x": (CROWDED, CROWDED)},
    "seasons": {"x": ("0", "r*(1 - x/K) + 0.3*sin(t + L)")},
    "competitors": {"x": ("r*(1 - (x + 0.4*y)/K)",) * 2, "y": ("1 - (y + 0.5*x)/L",) * 2},
    "predator": {"x": ("r*(1 - x/K) - 0.2*y",) * 2, "y": ("0.1*x - 0.2 - 0.3*y/L",) * 2},
}


def draw(seed, patches):
    """Every other case has mistakes, every third equal patches, and every fourth empty ones."""
    rng = np.random.default_rng([seed, patches])
    low, high = np.array([(0.5, 1.5), (3, 10), (3, 10), (0.5, 2), (0.5, 8), (0.5, 4)]).T[..., None]
    values = dict(
        zip(["r", "K", "L", "rate", "x0", "y0"], rng.uniform(low, high, (6, patches)), strict=True)
    )
    values["error"] = np.full(patches, rng.uniform(0, 0.2) * (seed % 2))
    for name in values if seed % 3 == 2 else ():
        values[name][1] = values[name][0]
    if seed % 4 == 3:
        values["x0"][rng.permutation(patches)[1:]] = 0
    return values


def model(kind, rule, values):
    moves = [{"rule": rule, "rate": "rate"}, {"rate": "error"}]
    species = {
        name: {"growth": growth, "fitness": fitness, "initial": f"{name}0", "moves": moves}
        for name, (growth, fitness) in KINDS[kind].items()
    }
    period = {"period": "2*pi"} if kind == "seasons" else {}
    return evodisp.build_model(
        landscape={"patches": len(values["r"])}, parameters=values, species=species, **period
    )


def solve(kind, rule, cases, until, points, steps):
    """Densities by case, time, species and patch."""
    names = {name: np.array([case[name] for case in cases]) for name in cases[0]} | {"sin": np.sin}
    formulas = [[compile(text, "", "eval") for text in pair] for pair in KINDS[kind].values()]
    state = np.array([names[f"{name}0"] for name in KINDS[kind]])
    path, patches, step = [state], state.shape[-1], until / steps
    for count in range(steps):
        names |= dict(zip(KINDS[kind], state, strict=True), t=count * step)
        changes = []
        for density, (growth, fitness) in zip(state, formulas, strict=True):
            payoff, movers = eval(fitness, names), names["rate"] * density
            if rule == "ideal":
                best = payoff == payoff.max(axis=1, keepdims=True)
                moved = best / best.sum(axis=1, keepdims=True) * movers.sum(axis=1, keepdims=True)
                moved -= movers
            else:
                flows = (payoff[:, None, :] > payoff[:, :, None]) * movers[:, :, None] / patches
                moved = flows.sum(axis=1) - flows.sum(axis=2)
            astray = names["error"] * (density.sum(axis=1, keepdims=True) - patches * density)
            changes.append(eval(growth, names) * density + moved + astray)
        state = state + step * np.array(changes)
        if (count + 1) % (steps // (points - 1)) == 0:
            path.append(state)
    return np.transpose(path, (2, 0, 1, 3))
