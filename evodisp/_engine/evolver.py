"""Runs the compiled loop for one replicate, and collects its lineage."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import is_false_cycle, require_period
from evodisp._engine.equations.community import APERIODIC, STOCHASTIC, UNBOUNDED, UNRESOLVED
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.contest import FOUNDER
from evodisp._engine.evolution.limits import allocate_limits
from evodisp._engine.evolution.loop import (
    Record,
    allocate_record,
    can_evolve,
    evolve,
    record_community,
)
from evodisp._engine.evolution.mutation import (
    FIRST_NORMAL,
    LONGEST,
    SHORTEST,
    draws_per_mutation,
    mutation_variance,
)
from evodisp._engine.lineage import Communities, Lineage, Members, Morphs, Stop
from evodisp._engine.native.library import cache_folder
from evodisp._engine.paths.coexistence import Assembly, settled
from evodisp._engine.paths.morphs import only, survivors, with_mutant
from evodisp._engine.paths.mutants import Screening, pack_around, screen
from evodisp._engine.paths.path import Effort, Measurement, Path
from evodisp._engine.progress import Progress, set_aside, with_deaths
from evodisp._engine.state import State
from evodisp._engine.sweep import Sweep
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Integers, Model

__all__ = [
    "FIRST_NORMAL",
    "LONGEST",
    "SHORTEST",
    "Evolver",
    "Sweep",
    "cache_folder",
    "final_state",
    "mutation_variance",
    "require_evolvable",
    "set_aside",
]

_BATCH = 8192  # mutations whose random numbers are drawn at once
_SCREENING, _CONTEST = range(2)  # what a stream of noise is for
_FOUNDING = np.random.SeedSequence(0)  # all replicates start from one community


class Evolver:
    """Evolves replicates of one model, one at a time."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        require_evolvable(model)
        self._model, self._workspace = model, sweep.workspace(model) if sweep else Workspace(model)
        self._width = draws_per_mutation(model)
        names = [species.name for species in model.species]
        self._owner = np.array([names.index(t.species) for t in model.traits for _ in t.labels])
        self._founded: Lineage | None = None
        self._limits = allocate_limits(self._workspace.description, self._workspace.mutation)
        self._record = allocate_record(self._workspace.system)
        self._path = Path(self._workspace, _noise(_FOUNDING, 0, _CONTEST))
        self._screened: tuple[object, Screening] | None = None  # the last pack, and what it met

    def interrupt(self) -> None:
        self._workspace.interrupt()

    def found(self) -> Lineage:
        """The founders' community, before any mutation."""
        if self._founded is None:
            space, count = self._workspace, len(self._model.species)
            self._path.seeds = _noise(_FOUNDING, 0, _CONTEST)
            state = settled(self._path, space.founders())
            state, ids = self._take_census(state, np.arange(count), 0)
            morphs = Morphs(
                species=ids,
                parent=np.full(count, -1),
                birth=np.zeros(count, np.int64),
                death=np.full(count, -1),
                fitness=np.full(count, np.nan),
                fitness_error=np.zeros(count),
                outcome=np.full(count, FOUNDER),
                traits=self._own_traits(ids, state.traits),
            )
            communities, members = self._recorded_communities()
            morphs = with_deaths(morphs, communities, members)
            stop, checkpoint = self._stop(), _pack(state, ids)
            self._founded = Lineage(morphs, communities, members, 0, 0, 0, stop, "", checkpoint)
        return self._founded

    def advance(self, lineage: Lineage, stream: np.random.SeedSequence, until: int) -> Lineage:
        """Carry on to mutation `until`. How the work is cut into calls changes no bit of it."""
        if lineage.stop not in (Stop.UNFINISHED, Stop.BUDGET):
            return lineage
        lineage = self._on_true_cycle(lineage)
        if lineage.stop not in (Stop.UNFINISHED, Stop.BUDGET):
            return lineage
        now = Progress.of(lineage, *final_state(self._model, lineage))
        with suppress(KeyboardInterrupt):
            while now.mutations < until and now.stop == Stop.UNFINISHED:
                if now.state.is_on_path:
                    self._try_pack(now, stream, until)
                else:
                    self._try_one_by_one(now, stream, until)
        return now.lineage(_pack(now.state, now.ids))

    def _draws(self, stream: np.random.SeedSequence, first: int, count: int) -> Floats:
        bits = np.random.PCG64(stream).advance(first * self._width)
        return np.random.Generator(bits).random((count, self._width))

    def _try_one_by_one(self, now: Progress, stream: np.random.SeedSequence, until: int) -> None:
        """Try mutants singly, for as long as the community is at equilibrium or on a cycle."""
        draws = self._draws(stream, now.mutations, min(until - now.mutations, _BATCH))

        def work(system: System) -> None:
            record = self._open(now.ids)
            record.mutations, record.next_id, record.stalled = (
                now.mutations,
                now.next_id,
                now.stalled,
            )
            evolve(system, self._workspace.contest, self._limits, record, draws)
            # A halt between contests leaves the community whole, so what was done is kept, and
            # the same halt comes again at the start of the next call.
            if record.mutations > now.mutations and not record.torn:
                system.halt = 0

        self._workspace.call(now.state, work)
        record = self._record
        now.add(self._recorded_morphs(), *self._recorded_communities())
        (now.state, now.ids), now.stop = self._present(), self._stop()
        now.mutations, now.stalled = record.mutations, record.stalled
        now.failed += record.failed
        now.unestablished += record.unestablished
        if record.deferred:
            row = record.contests
            parent = now.ids.tolist().index(record.parent[row])
            self._path.seeds = _noise(stream, now.mutations, _CONTEST)
            fitness = record.fitness[row], record.fitness_error[row]
            self._contest(now, now.state, parent, record.traits[row].copy(), fitness)

    def _try_pack(self, now: Progress, stream: np.random.SeedSequence, until: int) -> None:
        """Try a pack of mutants under noise or chaos. Packs are counted from the last contest.

        One that `until` cuts short leaves the community as it was, and is tried again in full.
        """
        start, size = pack_around(self._path, now.mutations - now.last_contest)
        first = now.last_contest + start
        key = (stream.entropy, stream.spawn_key, first, _pack(now.state, now.ids).tobytes())
        if self._screened is None or self._screened[0] != key:
            self._path.seeds = _noise(stream, first, _SCREENING)
            draws = self._draws(stream, first, size)
            self._screened = key, screen(self._path, self._limits, now.state, now.means(), draws)
        screening = self._screened[1]
        found, mutants, row = screening.found, screening.mutants, screening.invader
        self._path.seeds = _noise(stream, first, _CONTEST)
        last = min(first + row, until)
        if last == first + size:
            self._move_on(now, found)
        passed_over = found.fitness.is_positive[now.mutations - first : last - first]
        now.unestablished += int(passed_over.sum())
        now.failed += int((~passed_over).sum())
        now.mutations = last
        if row < size and last < until:
            fitness = found.fitness.value[row], found.fitness.standard_error[row]
            self._contest(now, found.state, mutants.parents[row], mutants.traits[row], fitness)

    def _contest(
        self, now: Progress, state: State, parent: int, traits: Floats, fitness: tuple[float, float]
    ) -> None:
        """Decide a mutant's contest by mutual invasion. `fitness` comes with its standard error."""
        mixed = with_mutant(state, parent, traits)
        assembly = Assembly(self._path, mixed, Effort(screening=True), strict=True)
        outcome = assembly.contest(parent, fitness[0], played=self._model.run.contest != "auto")
        ids = np.append(now.ids, now.next_id)
        state, ids = self._take_census(assembly.state, ids, now.mutations + 1)
        record = self._record
        record.species[0], record.parent[0] = assembly.state.species[-1], now.ids[parent]
        record.traits[0], record.outcome[0] = traits, outcome
        record.fitness[0], record.fitness_error[0] = fitness
        now.add(self._recorded_morphs(), *self._recorded_communities())
        now.state, now.ids, now.stop = state, ids, self._stop()
        now.mutations, now.stalled = now.mutations + 1, 0

    def _move_on(self, now: Progress, found: Measurement) -> None:
        """Go on from where a pack without an invader ended, and record any change of members."""
        state = Assembly(self._path, now.state, Effort(), strict=False).keep_up(found)
        lives, lived = (one.lives for one in (state, now.state))
        if state.attractor != now.state.attractor or (lives != lived).any():
            state, now.ids = self._take_census(state, now.ids, now.last_contest)
            now.amend(*self._recorded_communities())
            now.stop = self._stop()
        now.state = state

    def _take_census(self, state: State, ids: Integers, mutation: int) -> tuple[State, Integers]:
        """Record a community as the one after a mutation. Returns it without its dead."""
        living = survivors(state)
        state, ids = only(state, living), ids[living]
        call = self._path.call if state.is_on_path else self._workspace.call
        call(state, lambda system: record_community(system, self._open(ids)))
        self._record.birth[0] = mutation
        return state, ids

    def _on_true_cycle(self, lineage: Lineage) -> Lineage:
        """Settle the last community anew if its cycle is false. Else change nothing."""
        state, ids = final_state(self._model, lineage)
        if not is_false_cycle(self._workspace, state):
            return lineage
        now = Progress.of(lineage, state, ids)
        state, ids = self._take_census(settled(self._path, state), ids, now.last_contest)
        now.amend(*self._recorded_communities())
        now.stop = self._stop()
        return now.lineage(_pack(state, ids))

    def _present(self) -> tuple[State, Integers]:
        """The community that the system now holds, and the id of each of its morphs."""
        community = self._workspace.system.community
        ids = np.array([morph.id for morph in community.morphs[: community.count]])
        return self._workspace.read(), ids

    def _open(self, ids: Integers) -> Record:
        """An empty record for the community that the system now holds."""
        space = self._workspace
        morphs = space.system.community.morphs
        for morph, number in zip(morphs, ids, strict=False):
            morph.id = number
        if len(self._record.member_ids) < 2 * len(morphs):
            self._record = allocate_record(space.system)
        record = self._record
        record.census, record.torn, record.deferred = space.census, False, False
        record.failed = record.unestablished = record.contests = record.members = 0
        return record

    def _own_traits(self, species: Integers, traits: Floats) -> Floats:
        return np.where(species[:, None] == self._owner, traits, np.nan)

    def _recorded(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self._record, name)[: self._record.contests].copy() for name in names}

    def _recorded_morphs(self) -> Morphs:
        rows = self._recorded("species", "parent", "birth", "fitness", "fitness_error", "outcome")
        traits = self._own_traits(rows["species"], self._record.traits[: self._record.contests])
        return Morphs(**rows, death=np.full(len(traits), -1), traits=traits)

    def _recorded_communities(self) -> tuple[Communities, Members]:
        record = self._record
        rows = self._recorded("attractor", "period", "size", "effective", "fitness_gap")
        if self._model.stochastic:
            rows["attractor"][rows["attractor"] == APERIODIC] = STOCHASTIC
        communities = Communities(mutation=record.birth[: record.contests].copy(), **rows)
        density = record.member_density[: record.members].copy()
        return communities, Members(record.member_ids[: record.members].copy(), density)

    def _stop(self) -> Stop:
        system = self._workspace.system
        if can_evolve(system, self._workspace.mutation):
            return Stop.UNFINISHED
        names = {UNBOUNDED: Stop.UNBOUNDED, UNRESOLVED: Stop.UNRESOLVED}
        return names.get(system.community.attractor, Stop.EXTINCT)


def require_evolvable(model: Model) -> None:
    require_period(model)
    if not model.traits:
        raise InputError(
            f"{model.name}, traits: the model has no trait, so nothing can evolve. Add a "
            "[traits.NAME] table, or look at its ecology with `equilibrium` or `simulate`."
        )
    for trait in model.traits:
        if trait.scale == "log" and not trait.initial.all():
            raise InputError(
                f"{model.name}, traits.{trait.name}.initial: on a log scale a trait can never "
                'leave 0. Start it above 0, or set scale = "linear".'
            )


def _noise(stream: np.random.SeedSequence, mutation: int, purpose: int) -> Iterator[Integers]:
    """Seeds for one passage after another. They follow from the mutation's number, and so a
    checkpoint need not hold them.
    """
    key = (*stream.spawn_key, purpose, mutation)
    bits = np.random.PCG64(np.random.SeedSequence(stream.entropy, spawn_key=key))
    while True:
        yield bits.random_raw(4).view(np.int64)


def _pack(state: State, ids: Integers) -> Floats:
    """A checkpoint: four numbers, then a row per morph. Stored files hold this layout."""
    rows = np.column_stack([ids, state.species, state.traits, state.density, state.dormant])
    return np.append([state.attractor, state.period, state.marker, state.gap], rows)


def final_state(model: Model, lineage: Lineage) -> tuple[State, Integers]:
    """The last community, and the id of each of its morphs."""
    checkpoint = lineage.checkpoint
    components, width = len(model.initial_strategy), model.compartments
    attractor, period, marker, gap = checkpoint[:4].tolist()
    rows = checkpoint[4:].reshape(-1, 2 + components + 2 * width)
    ids, species = rows[:, :2].astype(np.int64).T
    traits, densities = rows[:, 2 : 2 + components], rows[:, 2 + components :]
    density, dormant = densities[:, :width], densities[:, width:]
    return State(species, traits, density, dormant, int(attractor), period, int(marker), gap), ids
