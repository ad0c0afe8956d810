"""What a lineage's verdict is decided from: its final community, and what can invade that."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.wording import figure_text
from evodisp._engine.lineage import Lineage
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.curves import Invader
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Remark
from evodisp._theory.selection.global_search import search_globally
from evodisp._theory.selection.invaders import Trial, nearby, off_bounds, try_mutants, unit_vectors
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import pace
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import DISTINCT, clusters, monomorphic
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import traits_text

_MOST_PARENTS = 8  # kinds of morph whose mutants are tried, the commonest first
_PROBES = 32  # strategies, by whose fitness two environments are compared
_DIRECTIONS, _LENGTHS = 8, (-2.0, -1.0, 1.0, 2.0)  # in steps: few mutations are longer


@dataclass(frozen=True)
class Evidence:
    """Which mutants invade a community.

    A gain counts if it exceeds a tolerance squared times the species' pace. That is about what is
    left to gain at that distance from a smooth optimum.
    """

    invader: Invader | None  # the fittest over the whole range, however slight its gain
    is_invadable: bool  # whether any mutant's gain counts
    is_invadable_nearby: bool
    has_nearby_invader: bool  # however slight its gain


@dataclass(frozen=True, eq=False)
class FinalCommunity:
    """Where a lineage ended, with the mutants that invade it and the point that lies ahead."""

    selection: Selection
    lineage: Lineage
    resident: Resident  # with all its morphs
    evidence: Evidence
    target: Target | None
    seen: Verdict  # without theory's side, and without a conclusion

    @cached_property
    def monomorphic(self) -> Resident | None:
        """The community with one morph of each species, at the effective strategy."""
        return monomorphic(self.selection, self.resident.state, self.seen.effective)

    @property
    def has_standard_errors(self) -> bool:
        """Whether selection here is only known as a mean over noise or chaos."""
        return bool(self.resident.gradient.standard_error.any())

    @property
    def has_stopped_evolving(self) -> bool:
        """Whether the morphs are under no directional selection, nor any that chance could hide."""
        is_hidden = self.resident.gradient.is_unresolved.any()
        return not (is_hidden or self.selection.is_directional(self.resident))

    @property
    def invader_note(self) -> Note:
        invader = self.evidence.invader
        assert invader is not None, "it is only asked for where a mutant invades"
        fitness = figure_text(invader.fitness, invader.error, 3)
        return Remark.INVADER(traits=traits_text(invader.traits), fitness=fitness)


def gather(selection: Selection, community: Resident, tolerance: float) -> Evidence:
    """Try mutants next to every morph, and those of each kind of morph over the whole range."""
    near = [_usual_mutants(selection, community, morph) for morph in community.evolving.tolist()]
    far = []
    for morph in _parents(selection, community):
        near.append(nearby(selection, community, morph))
        if selection.is_held(community)[morph].any():
            near.append(off_bounds(selection, community, morph))
        far.append(search_globally(selection, community, morph, singular=False))
    trials = near + far
    gains = [float(_gain(trial).max()) for trial in trials]
    if not any(gains):
        return Evidence(None, False, False, False)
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
    return Evidence(invader, any(counts), any(counts[: len(near)]), any(gains[: len(near)]))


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
    groups, species = clusters(selection, community, DISTINCT), community.state.species
    amounts = community.state.density.sum(axis=1)
    by_amount = community.evolving[np.argsort(-amounts[community.evolving], kind="stable")]
    firsts = by_amount[np.sort(np.unique(groups[by_amount], return_index=True)[1])]
    of_each = (firsts[species[firsts] == k][:_MOST_PARENTS] for k in sorted(selection.surfaces))
    return [int(morph) for parents in of_each for morph in parents]


def _usual_mutants(selection: Selection, community: Resident, morph: int) -> Trial:
    """Mutants such as the run makes. One may cross a valley that is narrower than a step."""
    changes = _mutations(community.owned[morph].tobytes()) * selection.space.step
    return try_mutants(selection, community, morph, community.position[morph] + changes)


@lru_cache(_MOST_PARENTS)
def _mutations(flags: bytes) -> Floats:
    """Changes to the flagged components, in steps: along each, and in random directions."""
    owned = np.frombuffer(flags, bool)
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, len(owned))) * owned
    axes = unit_vectors(np.flatnonzero(owned)[:_DIRECTIONS], len(owned))
    directions = np.vstack([axes, directions])
    directions = np.unique(directions / abs(directions).max(axis=1, keepdims=True), axis=0)
    return np.vstack(np.multiply.outer(_LENGTHS, directions))


def _gain(trial: Trial) -> Floats:
    """The fitness of each mutant that invades, and 0 for the others."""
    fitness = trial.fitness
    return np.where(fitness.widened(abs(fitness.value[0])).is_positive, fitness.value, 0.0)


def _invader(selection: Selection, community: Resident, trial: Trial) -> Invader:
    best = int(_gain(trial).argmax())
    strategy = selection.space.reported(trial.positions[best])
    traits = named_traits(selection.model, np.where(community.owned[trial.morph], strategy, np.nan))
    return Invader(
        traits, float(trial.fitness.value[best]), float(trial.fitness.standard_error[best])
    )
