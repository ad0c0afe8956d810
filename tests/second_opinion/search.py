"""Brute force for the fittest mutant. Traits are measured in mutational steps throughout."""

from dataclasses import dataclass

import numpy as np

POINTS_ON_AN_AXIS = 25
RANDOM_POINTS_PER_TRAIT = 20
CLIMBS = 6
# Of the moves in a climb, as fractions of the box. Each climb shortens them threefold.
FIRST_STRIDES = np.array([0.5, 0.1, 0.02])
# Morphs beyond this many are searched around only by the random points and the climb.
MOST_CENTRES = 4


@dataclass(frozen=True)
class Mutant:
    traits: dict[str, float]
    fitness: float

    def __str__(self):
        return f"{described(self.traits)} has fitness {self.fitness:.3g}"


def described(traits):
    return ", ".join(f"{label} = {value:.8g}" for label, value in traits.items())


def fittest(mutants):
    return max(mutants, key=lambda mutant: mutant.fitness)


def fittest_anywhere(fitness):
    """The fittest mutant found in the whole allowed range."""
    centres = fitness.species.to_steps(fitness.residents)[:MOST_CENTRES]
    return fittest_in_box(fitness, centres, *fitness.species.bounds_in_steps())


def fittest_nearby(fitness, radius):
    """The fittest mutant found within `radius` steps of a resident, in every trait."""
    low, high = fitness.species.bounds_in_steps()
    return fittest(
        fittest_in_box(
            fitness,
            centre[None],
            np.maximum(low, centre - radius),
            np.minimum(high, centre + radius),
        )
        for centre in fitness.species.to_steps(fitness.residents)
    )


def fittest_in_box(fitness, centres, low, high):
    """Sample the box at random and along lines through the centres, then climb from the best."""
    rng = np.random.default_rng(0)
    count = len(low)
    # The margin puts some of the points on faces and corners.
    fractions = rng.uniform(-0.1, 1.1, (RANDOM_POINTS_PER_TRAIT * count, count))
    points = [centres, low + fractions * (high - low)]
    for centre in centres:
        points.append(along_axes(centre, low, high))
        if count > 1:
            points.append(along_most_disruptive(fitness, centre, low, high))
    best, value = best_of(fitness, np.clip(np.concatenate(points), low, high))
    for climb in range(CLIMBS):
        moves = uphill_moves(fitness, best, FIRST_STRIDES / 3**climb, low, high)
        best, value = best_of(fitness, np.clip([best, *(best + moves)], low, high))
    values = fitness.species.from_steps(best).tolist()
    return Mutant(dict(zip(fitness.species.labels, values, strict=True)), value)


def best_of(fitness, points):
    values = fitness.in_steps(points)
    return points[values.argmax()], float(values.max())


def along_axes(centre, low, high):
    """Mutants that differ in one trait."""
    grid = np.linspace(low, high, POINTS_ON_AN_AXIS)
    changed = np.eye(len(centre), dtype=bool)[:, None, :]
    return np.where(changed, grid, centre).reshape(-1, len(centre))


def along_most_disruptive(fitness, centre, low, high):
    """Mutants in the direction where fitness curves upwards most.

    Among 20 traits, random directions would miss the only one that invades.
    """
    spacing = min(0.01, (high - low).min() / 4)
    free = (centre - 2 * spacing >= low) & (centre + 2 * spacing <= high)
    if not free.any():
        return centre[None]
    axes = np.eye(len(centre))[free]

    def at(offsets):
        points = centre + spacing * offsets.reshape(-1, len(centre))
        return fitness.in_steps(points).reshape(len(axes), len(axes))

    together, apart = axes[:, None] + axes, axes[:, None] - axes
    across = at(apart)
    curvature = at(together) + at(-together) - across - across.T
    direction = np.linalg.eigh(curvature).eigenvectors[:, -1] @ axes
    reach = (high - low).max() / 2
    return centre + np.linspace(-reach, reach, POINTS_ON_AN_AXIS)[:, None] * direction


def uphill_moves(fitness, point, strides, low, high):
    """Moves along each axis, which follow kinks, and with several traits along the gradient."""
    axes = np.diag(high - low)
    directions = [*axes, *-axes]
    if len(point) > 1:
        probes = np.clip(point + strides[-1] * np.array(directions), low, high)
        above, below = np.split(fitness.in_steps(probes), 2)
        slope = above - below
        if slope.any():
            directions.append(slope / abs(slope).max() * (high - low))
    return np.concatenate([stride * np.array(directions) for stride in strides])
