"""Runs the compiled loop for one replicate, and collects its lineage."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.attractors.search import settle
from evodisp._engine.ecology import is_false_cycle, require_period
from evodisp._engine.equations.community import UNBOUNDED, UNRESOLVED
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.contest import FOUNDER, UNDECIDED, bury_the_dead
from evodisp._engine.evolution.limits import allocate_limits
from evodisp._engine.evolution.loop import (
    Record,
    allocate_record,
    can_evolve,
    evolve,
    record_community,
)
from evodisp._engine.evolution.mutation import FIRST_NORMAL, LONGEST, SHORTEST, mutation_variance
from evodisp._engine.lineage import Communities, Lineage, Members, Morphs
from evodisp._engine.native.library import cache_folder
from evodisp._engine.sweep import Sweep
from evodisp._engine.workspace import State, Workspace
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


class Evolver:
    """Evolves replicates of one model, one at a time."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        require_evolvable(model)
        self._model, self._space = model, sweep.workspace(model) if sweep else Workspace(model)
        self._width = FIRST_NORMAL + 2 * max(sum(t.per is None for t in model.traits), 1)
        names = [species.name for species in model.species]
        self._owner = np.array([names.index(t.species) for t in model.traits for _ in t.labels])
        self._founded: Lineage | None = None
        self._limits = allocate_limits(self._space.description, self._space.mutation)
        self._record = allocate_record(self._space.system)

    def interrupt(self) -> None:
        self._space.interrupt()

    def found(self) -> Lineage:
        """The founders' community, before any mutation."""
        if self._founded is None:
            space, count = self._space, len(self._model.species)
            space.call(space.founders(), lambda system: settle(system, space.search))
            state, ids = space.read(), np.arange(count)
            space.call(state, lambda system: record_community(system, self._open(ids)))
            self._record.birth[0] = 0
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
            morphs = _with_deaths(morphs, communities, members)
            stop, checkpoint = self._stop(), _pack(state, ids)
            self._founded = Lineage(morphs, communities, members, 0, 0, 0, stop, "", checkpoint)
        return self._founded

    def advance(self, lineage: Lineage, stream: np.random.SeedSequence, until: int) -> Lineage:
        """Carry on to mutation `until`. How the work is cut into calls changes no bit of it."""
        if lineage.stop not in ("unfinished", "budget"):
            return lineage
        lineage = self._on_true_cycle(lineage)
        if lineage.stop not in ("unfinished", "budget"):
            return lineage
        pieces = [(lineage.morphs, lineage.communities, lineage.members)]
        state, ids = final_state(self._model, lineage)
        done, stop, next_id = lineage.mutations, "unfinished", len(lineage.morphs.parent)
        failed, unestablished = lineage.failed, lineage.unestablished
        stalled = int(set_aside(lineage.morphs)[::-1].cumprod().sum())
        while done < until and stop == "unfinished":
            bits = np.random.PCG64(stream).advance(done * self._width)
            draws = np.random.Generator(bits).random((min(until - done, _BATCH), self._width))
            try:
                state, ids = self._try_mutants(state, ids, draws, (done, next_id, stalled))
            except KeyboardInterrupt:
                break
            record = self._record
            pieces.append((self._recorded_morphs(), *self._recorded_communities()))
            done, next_id, stalled = record.mutations, record.next_id, record.stalled
            stop = self._stop()
            failed, unestablished = failed + record.failed, unestablished + record.unestablished
        morphs, communities, members = (_joined(rows) for rows in zip(*pieces, strict=True))
        morphs = _with_deaths(morphs, communities, members)
        checkpoint = _pack(state, ids)
        return Lineage(
            morphs, communities, members, done, failed, unestablished, stop, "", checkpoint
        )

    def _on_true_cycle(self, lineage: Lineage) -> Lineage:
        """Settle the last community anew if its cycle is false. Else change nothing."""
        space = self._space
        state, ids = final_state(self._model, lineage)
        if not is_false_cycle(space, state):
            return lineage

        def work(system: System) -> None:
            record = self._open(ids)
            settle(system, space.search)
            bury_the_dead(system, space.search)
            record.birth[0] = lineage.communities.mutation[-1]
            record_community(system, record)

        space.call(state, work)
        last, its_members = self._recorded_communities()
        communities = _joined((_without_last(lineage.communities, 1), last))
        earlier_members = _without_last(lineage.members, lineage.communities.size[-1])
        members = _joined((earlier_members, its_members))
        return replace(
            lineage,
            morphs=_with_deaths(lineage.morphs, communities, members),
            communities=communities,
            members=members,
            stop=self._stop(),
            checkpoint=_pack(*self._present()),
        )

    def _try_mutants(
        self, state: State, ids: Integers, draws: Floats, counts: tuple[int, int, int]
    ) -> tuple[State, Integers]:
        def work(system: System) -> None:
            record = self._open(ids)
            record.mutations, record.next_id, record.stalled = counts
            evolve(system, self._space.contest, self._limits, record, draws)
            # A halt between contests leaves the community whole, so what was done is kept, and
            # the same halt comes again at the start of the next call.
            if record.mutations > counts[0] and not record.torn:
                system.halt = 0

        self._space.call(state, work)
        return self._present()

    def _present(self) -> tuple[State, Integers]:
        """The community that the system now holds, and the id of each of its morphs."""
        community = self._space.system.community
        ids = np.array([morph.id for morph in community.morphs[: community.count]])
        return self._space.read(), ids

    def _open(self, ids: Integers) -> Record:
        """An empty record for the community that the system now holds."""
        space = self._space
        morphs = space.system.community.morphs
        for morph, number in zip(morphs, ids, strict=False):
            morph.id = number
        if len(self._record.member_ids) < 2 * len(morphs):
            self._record = allocate_record(space.system)
        record = self._record
        record.census, record.torn = space.census, False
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
        communities = Communities(mutation=record.birth[: record.contests].copy(), **rows)
        density = record.member_density[: record.members].copy()
        return communities, Members(record.member_ids[: record.members].copy(), density)

    def _stop(self) -> str:
        system = self._space.system
        if can_evolve(system, self._space.mutation):
            return "unfinished"
        names = {UNBOUNDED: "unbounded", UNRESOLVED: "unresolved"}
        return names.get(system.community.attractor, "extinct")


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


def set_aside(morphs: Morphs) -> np.ndarray:
    """Per morph: whether its contest found no attractor, and was undone."""
    return (morphs.outcome == UNDECIDED) & (morphs.death == morphs.birth)


def _joined(pieces: tuple[Any, ...]) -> Any:
    columns = (field.name for field in fields(pieces[0]))
    return type(pieces[0])(
        *(np.concatenate([getattr(p, name) for p in pieces]) for name in columns)
    )


def _without_last(rows: Any, count: int) -> Any:
    columns = (getattr(rows, field.name) for field in fields(rows))
    return type(rows)(*(column[: len(column) - count] for column in columns))


def _with_deaths(morphs: Morphs, communities: Communities, members: Members) -> Morphs:
    """A morph dies in the contest after the last community that held it."""
    death = morphs.birth.copy()
    death[members.morph] = np.repeat(np.append(communities.mutation[1:], -1), communities.size)
    return replace(morphs, death=death)
