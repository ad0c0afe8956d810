"""Coexistence under noise or chaos, by mutual invasibility: each morph must grow when rare."""

from dataclasses import replace

import numpy as np

from evodisp._engine.attractors.search import settle
from evodisp._engine.attractors.wandering import seems_regular
from evodisp._engine.equations.community import APERIODIC, EXTINCT, UNBOUNDED, UNRESOLVED
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.contest import COEXISTS, FAILS, REPLACES, UNDECIDED
from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.paths.morphs import among, moved, only, steps_apart, survivors
from evodisp._engine.paths.path import Effort, Measurement, Mutants, Path
from evodisp._engine.paths.persistence import prospects, scaled, without_washed_out
from evodisp._engine.paths.stationarity import BOUNDLESS, DWINDLED, Course
from evodisp._engine.state import State

# The path itself soon tells the fate of a morph that is common and unlike the others. One that is
# rare in its species, or within so many mutational steps of another, must show that it can invade.
_RARE, _NEAR = 0.02, 10.0
_SUNK = 1e-6  # of its species: so must one that ends a path below this, whatever its mean
_AMPLE_GROWTH = 30.0  # factors of e, which take a mutant from its inoculum to the end of a contest
_LEAST_SHARE = 0.05  # at which a morph returns, and that it leaves to its nearest relative
_MOST_REVIVALS = 3
_NUDGE = 1e-9  # relative: chaos soon makes another path of it


class Assembly:
    """One community, while it is sorted out. Every morph keeps its row, with no density if out."""

    def __init__(self, path: Path, state: State, effort: Effort, *, strict: bool) -> None:
        """With `strict`, a morph in doubt is dropped; else only one that is seen to fail."""
        self._path, self._effort, self._strict = path, effort, strict
        self.state, self._means = state, state.density
        self._out: list[int] = []  # that may come back
        self._returned: set[int] = set()
        # The fitness of a morph as a rare invader of a community with these members.
        self._known: dict[tuple[int, frozenset[int]], Estimate] = {}
        self._near = _NEAR  # a morph with a relative within so many steps is tried
        self._absent = ~state.lives

    def contest(self, parent: int, fitness: float, *, played: bool) -> int:
        """The last morph is a mutant that can invade, and has no density yet. Returns the outcome.

        It takes its parent's place, and the parent tries to come back. If `played`, and it is fit
        enough for that to end in time, it starts from an inoculum instead.
        """
        mutant, path = len(self.state.species) - 1, self._path
        self._known[mutant, self._members()] = Estimate.within(np.array(fitness), np.array(0.0))
        self.state = path.entered(self.state)
        length = _AMPLE_GROWTH / fitness / path.duration(self.state) if played else np.inf
        self._near = np.inf if played else _NEAR
        if length <= self._effort.length:
            self._move(parent, mutant, path.space.model.run.inoculum)
            self._take(path.go_on(self.state, Effort(length, fixed=True)))
        else:
            self._move(parent, mutant, 1.0)
            self._out.append(parent)
        self.sort_out()
        lives = self.state.lives
        if self.state.attractor in (UNBOUNDED, UNRESOLVED):
            return UNDECIDED
        return REPLACES if not lives[parent] else COEXISTS if lives[mutant] else FAILS

    def is_in_doubt(self, morph: int) -> bool:
        """Whether a morph is out only because its fitness was within its error of zero."""
        fitness = self._known.get((morph, self._members()))
        return fitness is not None and bool(fitness.is_unresolved)

    def sort_out(self, after: Measurement | None = None, *, known: bool = False) -> State:
        """Drop and admit morphs, one at a time, until none is left to try.

        `after` is a stretch of the community's path that has been followed already. If it is
        `known` to be aperiodic, that is doubted only once its members have changed.
        """
        revivals, members = 0, self._members()
        while self.state.is_settled:
            found, after = after or self._try_those_out(), None
            self._take(found)
            course = self._path.course(found)
            if (course.last > BOUNDLESS).any():
                self.state = replace(self.state, attractor=UNBOUNDED)
            if not self.state.is_settled:
                return self.state
            if self._drop_one() or self._admit_one() or self._drop_a_species(course):
                continue
            if revivals == _MOST_REVIVALS or not self._revive():
                unchanged = not revivals and members == self._members()
                return self.state if known and unchanged else self._finished()
            revivals += 1
        return self.state

    def keep_up(self, after: Measurement) -> State:
        """As `sort_out`, for members that have shown that they belong: only the rare are tried."""
        self._near = 0.0
        return self.sort_out(after)

    def _take(self, found: Measurement) -> None:
        self.state, self._means = found.state, found.means

    def _members(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(self.state.lives).tolist())

    def _move(self, source: int, target: int, share: float) -> None:
        self.state = moved(self.state, source, target, share)

    def _nearest(self, morph: int) -> tuple[int, float]:
        """Its nearest living relative, or NO_PARENT, and how many mutational steps away that is."""
        state, species = self.state, self.state.species[morph]
        kin = sorted(k for k in self._members() - {morph} if state.species[k] == species)
        if not kin:
            return NO_PARENT, np.inf
        steps = steps_apart(self._path.space, species, state.traits[morph], state.traits[kin])
        return kin[int(steps.argmin())], float(steps.min())

    def _try(
        self, state: State, morphs: list[int], members: frozenset[int], effort: Effort
    ) -> Measurement:
        """Measure morphs as rare invaders of these members, each against its nearest relative."""
        kin = np.array([self._nearest(k)[0] for k in morphs], np.int64)
        homes = self.state.density[morphs] + self.state.dormant[morphs]
        starts = np.where((kin == NO_PARENT)[:, None], homes, state.density[kin])
        mutants = Mutants(state.species[morphs], state.traits[morphs], kin, starts)
        found = self._path.measure(state, mutants, effort)
        for row, morph in enumerate(morphs):
            self._known[morph, members] = found.fitness[row]
        return found

    def _try_those_out(self) -> Measurement:
        members = self._members()
        untried = [k for k in self._out if (k, members) not in self._known]
        return self._try(self.state, untried, members, self._effort)

    def _drop_one(self) -> bool:
        """Drop the rarest morph that cannot invade the others. Returns whether there was one."""
        amounts = self._means.sum(axis=1)
        for morph in sorted(self._members(), key=lambda k: (amounts[k], k)):
            relative, steps = self._nearest(morph)
            if relative == NO_PARENT:
                continue
            kin = self.state.species == self.state.species[morph]
            is_rare = amounts[morph] < _RARE * amounts[kin].sum()
            has_sunk = self.state.density[morph].sum() < _SUNK * self.state.density[kin].sum()
            doubtful = steps < self._near or is_rare or has_sunk
            if doubtful and (others := self._others_if_it_fails(morph, relative)):
                self.state = others
                if morph not in self._returned:
                    self._out.append(morph)
                return True
        return False

    def _others_if_it_fails(self, morph: int, relative: int) -> State | None:
        others, members = moved(self.state, morph, relative, 1.0), self._members() - {morph}
        if (morph, members) not in self._known:
            # A member is not given up at a first look, as one that is out already may be.
            self._try(others, [morph], members, replace(self._effort, screening=False))
        fitness = self._known[morph, members]
        fails = not fitness.is_positive if self._strict else fitness.is_negative
        return others if fails else None

    def _drop_a_species(self, course: Course) -> bool:
        """Drop one that has dwindled and does not grow when rare. Any that does is raised again.

        Where that growth has no sign, a species goes once it is below `run.extinction`. If it is
        the last, or one that evolves, the community is then unresolved.
        """
        model, sizes = self._path.space.model, course.last
        dwindled = np.flatnonzero(course.has_dwindled & (sizes > 0))
        for species in dwindled[sizes[dwindled].argsort()].tolist():
            found = prospects(self._path, self.state, species)
            others = scaled(self.state, species, 0.0)
            is_last = not others.density.any()
            if found.grows:
                self.state = scaled(self.state, species, DWINDLED / sizes[species])
            elif found.declines or sizes[species] < model.run.extinction:
                evolves = any(one.species == model.species[species].name for one in model.traits)
                if not found.declines and (is_last or evolves):
                    self.state = replace(self.state, attractor=UNRESOLVED)
                else:
                    self.state = replace(others, attractor=EXTINCT) if is_last else others
                return True
        return False

    def _admit_one(self) -> bool:
        """Admit the fittest of the morphs that are out, if it can invade. None returns twice."""
        members = self._members()
        tried = {k: self._known[k, members] for k in self._out if (k, members) in self._known}
        invaders = {k: float(fitness.value) for k, fitness in tried.items() if fitness.is_positive}
        if not invaders:
            return False
        morph = max(invaders, key=invaders.__getitem__)
        relative, _ = self._nearest(morph)
        if relative == NO_PARENT:  # its species has died out without it
            return False
        # Under weak selection two morphs share in the ratio of their fitness as invaders.
        ours = invaders[morph]
        reverse = self._known.get((relative, members - {relative} | {morph}))
        theirs = ours if reverse is None else float(reverse.value)
        share = min(max(ours / (ours + max(theirs, 0.0)), _LEAST_SHARE), 1 - _LEAST_SHARE)
        self._move(relative, morph, share)
        self._out.remove(morph)
        self._returned.add(morph)
        self._near = np.inf
        return True

    def _revive(self) -> bool:
        """Bring back the populations that dropped out, where they can grow."""
        state, model = self.state, self._path.space.model
        seeds = state.dormant * (self._means == 0)
        lives = state.lives
        morphs = [k for k in survivors(state).tolist() if lives[k] or self._absent[k]]
        morphs = [k for k in morphs if seeds[k].any()]
        if not (morphs and model.run.reseed):
            return False
        parents = np.where(lives[morphs], morphs, NO_PARENT)
        mutants = Mutants(state.species[morphs], state.traits[morphs], parents, seeds[morphs])
        returning = self._path.measure(state, mutants, self._effort).fitness.is_positive
        density = state.density.copy()
        density[morphs] += seeds[morphs] * returning[:, None]
        self.state = replace(state, density=density)
        return bool(returning.any())

    def _finished(self) -> State:
        """Without noise, the motion may have come to rest or to a cycle on the way."""
        if self.state.attractor != APERIODIC:
            return self.state
        space, living = self._path.space, survivors(self.state)
        regular = self._path.call(
            only(self.state, living), lambda s: seems_regular(s, space.search)
        )
        state = space.read()
        if regular and space.call(state, lambda s: settle(s, space.search)) != UNRESOLVED:
            state = space.read()
        self.state = among(self.state, living, state)
        return self.state


def settled(path: Path, state: State, seed: int | None = None) -> State:
    """The attractor that any densities lead to. Under chaos, a seed chooses the place on it."""
    space = path.space
    if space.model.stochastic:
        state = path.entered(state)
        after = path.go_on(state, Effort(fixed=True))
        return without_washed_out(
            path, Assembly(path, state, Effort(), strict=False).sort_out(after)
        )
    space.call(state, lambda system: settle(system, space.search))
    state = space.read()
    if not state.is_on_path:
        return state
    if seed is not None:
        nudges = np.random.default_rng(seed).normal(1.0, _NUDGE, state.density.shape)
        state = replace(state, density=state.density * nudges)
    return Assembly(path, state, Effort(), strict=False).sort_out(known=True)
