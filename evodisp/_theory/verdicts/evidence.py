"""What can still invade a replicate's own final community."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.curves import Invader
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.invaders import Trial, nearby, off_bounds, try_mutants, unit_vectors
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import pace
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import DISTINCT, clusters

_MOST_PARENTS = 8  # kinds of morph whose mutants are tried, the commonest first
_PROBES = 32  # strategies, by whose fitness two environments are compared
_DIRECTIONS, _REACHES = 8, (-2.0, -1.0, 1.0, 2.0)  # in steps: few mutations are longer


@dataclass(frozen=True)
class Evidence:
    """A gain counts if it exceeds a tolerance squared times the species' pace.

    That is about what is left to gain at that distance from a smooth optimum.
    """

    invader: Invader | None  # the fittest over the whole range, however slight its gain
    is_invadable: bool  # whether any mutant's gain counts
    is_invadable_nearby: bool


def gather(selection: Selection, community: Resident, tolerance: float) -> Evidence:
    """Try mutants next to every morph, and those of each kind of morph over the whole range."""
    near = [_within_reach(selection, community, morph) for morph in community.evolving.tolist()]
    far = []
    for morph in _parents(selection, community):
        near.append(nearby(selection, community, morph))
        if selection.is_held(community)[morph].any():
            near.append(off_bounds(selection, community, morph))
        far.append(search_globally(selection, community, morph, singular=False))
    trials = near + far
    gains = [float(_gain(trial).max()) for trial in trials]
    if not any(gains):
        return Evidence(None, False, False)
    state = community.state
    # The first morphs are one of each species.
    slight = {
        k: tolerance**2 * pace(selection, community.environment, k) for k in selection.surfaces
    }
    counts = [
        gain > slight[int(state.species[trial.morph])]
        for trial, gain in zip(trials, gains, strict=True)
    ]
    invader = _invader(selection, community, trials[gains.index(max(gains))])
    return Evidence(invader, any(counts), any(counts[: len(near)]))


def favours_alike(selection: Selection, community: Resident, other: Resident) -> bool:
    """Whether mutants from all over the range have the same fitness in two communities."""
    space, tolerance = selection.space, selection.model.run.ess_tolerance
    strategies = space.strategy(space.sample(_PROBES))
    for species in selection.surfaces:
        ours, theirs = (one.environment.fitness(species, strategies) for one in (community, other))
        allowed = (
            ours.error + theirs.error + tolerance * pace(selection, community.environment, species)
        )
        if (abs(ours.value - theirs.value) > allowed).any():
            return False
    return True


def _parents(selection: Selection, community: Resident) -> list[int]:
    """The commonest morph of each group of near relatives."""
    if len(community.state.species) == len(selection.model.species):
        return community.evolving.tolist()
    groups = clusters(selection, community.state, DISTINCT)
    amounts = community.state.density.sum(axis=1)
    by_amount = sorted(community.evolving.tolist(), key=lambda morph: -amounts[morph])
    firsts = list({groups[morph]: morph for morph in reversed(by_amount)}.values())
    parents: list[int] = []
    for species in np.unique(community.state.species[firsts]):
        own = [morph for morph in by_amount if morph in firsts]
        parents += [k for k in own if community.state.species[k] == species][:_MOST_PARENTS]
    return parents


def _within_reach(selection: Selection, community: Resident, morph: int) -> Trial:
    """Mutants such as the run makes. One may cross a valley that is narrower than a step."""
    changes = _mutations(community.owned[morph].tobytes()) * selection.space.step
    return try_mutants(selection, community, morph, community.position[morph] + changes)


@lru_cache(_MOST_PARENTS)
def _mutations(flags: bytes) -> Floats:
    """In steps, of the flagged components."""
    owned = np.frombuffer(flags, bool)
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, len(owned))) * owned
    axes = unit_vectors(np.flatnonzero(owned)[:_DIRECTIONS], len(owned))
    directions = np.vstack([axes, directions])
    directions = np.unique(directions / abs(directions).max(axis=1, keepdims=True), axis=0)
    return np.vstack(np.multiply.outer(_REACHES, directions))


def _gain(trial: Trial) -> np.ndarray:
    """Per mutant: its fitness if it invades, else 0."""
    fitness = trial.fitness
    return np.where(fitness.widened(abs(fitness.value[0])).is_positive, fitness.value, 0.0)


def _invader(selection: Selection, community: Resident, trial: Trial) -> Invader:
    best = int(_gain(trial).argmax())
    strategy = selection.space.reported(trial.positions[best])
    traits = named_traits(selection.model, np.where(community.owned[trial.morph], strategy, np.nan))
    return Invader(
        traits, float(trial.fitness.value[best]), float(trial.fitness.standard_error[best])
    )
