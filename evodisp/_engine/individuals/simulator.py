"""Python's handle on the compiled individuals.

Time passes in *epochs*. Each starts from a `Population`, its anchor, and ends after an amount of
work that the anchor fixes. Then the dead are cleared out, and what is left is the next anchor.
Neither pauses nor the room in the arrays change what happens, so an anchor and a time are a
checkpoint, and an epoch that runs out of room is simply done again with more.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.cloud import Ancestry
from evodisp._engine.individuals import allocation
from evodisp._engine.individuals.continuous.events import Events, begin_events, run_events
from evodisp._engine.individuals.crowd import count_by_morph
from evodisp._engine.individuals.discrete.generations import allocate_generations, run_generations
from evodisp._engine.individuals.discrete.lottery import check_places
from evodisp._engine.individuals.faults import fault_message, limit_message
from evodisp._engine.individuals.population import Chance, Population, pruned
from evodisp._engine.individuals.routes import describe_routes, require_deaths
from evodisp._engine.individuals.world import (
    EXTINCT,
    NO_BOUND,
    NO_ROOM,
    TOO_MANY,
    begin,
    list_emigration,
    look_around,
    turnover,
)
from evodisp._model.expressions import tree
from evodisp._model.model import Floats, Integers, Model

MOST_INDIVIDUALS = {"continuous": 10**7, "discrete": 10**12}
MOST_MORPHS = 10**6
_MOST_TRAIT_VALUES = 5 * 10**7  # of all morphs, which lowers that limit

_SHORTEST_EPOCH = 2**20  # in work
_WORK_PER_GROUP, _WORK_PER_PLACE = 64, 256  # in a longer one, so that starting it is a minor cost
_WORK_PER_CALL = 2**22  # between two chances for Ctrl-C
_NEW_MORPHS = 2**14  # that an epoch may always have
_PROPOSALS_PER_BOUND = 3  # that take as long as working out one bound
_NARROWEST = 10  # halvings, after which an interval is a single number
_HOPELESS = 10_000  # proposals per event
_TOO_MANY_MORPHS = -1  # a halt that Python declares


class Simulator:
    """Runs one model's individuals."""

    def __init__(self, model: Model, *, mutating: bool) -> None:
        require_deaths(model)
        self.model, self.time = model, 0.0
        routes, self._formulas = describe_routes(model)
        self._world = world = allocation.allocate_world(model, routes, self._formulas, mutating)
        world.most_individuals = MOST_INDIVIDUALS[model.time]
        self._events = None if model.time == "discrete" else allocation.allocate_events(world)
        self._most_morphs = min(MOST_MORPHS, _MOST_TRAIT_VALUES // (len(model.trait_labels) or 1))
        self._groups = self._morphs = self._epoch = 0
        self._past_work = 0
        self.interrupted = False

    @property
    def stop(self) -> str:
        """Why it has stopped, as one of `lineage.STOPS`."""
        stops = {0: "unfinished", EXTINCT: "extinct", TOO_MANY: "unbounded"}
        halt = self._world.halt
        return "unbounded" if halt == _TOO_MANY_MORPHS else stops.get(halt, "error")

    @property
    def message(self) -> str:
        world = self._world
        if world.halt in (0, EXTINCT):
            return ""
        if world.halt == TOO_MANY:
            return limit_message(self.model, world.most_individuals, "individuals", self.time)
        if world.halt == _TOO_MANY_MORPHS:
            return limit_message(self.model, self._most_morphs, "morphs", self.time)
        expression, site = self._formulas.at(world.place)
        return fault_message(self.model, world.halt, expression, site, world.value, self.time)

    @property
    def work(self) -> int:
        """All the work that it has done."""
        return self._past_work + self._world.work

    @property
    def numbers(self) -> Integers:
        """The numbers of individuals, species by compartment. They change as it runs."""
        return self._world.crowd.number.reshape(len(self.model.species), -1)

    def require_admissible(self, population: Population) -> None:
        """Raise what can be seen to be wrong at once. It leaves the simulator anywhere."""
        world, model = self._world, self.model
        if population.groups.count.sum(dtype=float) > world.most_individuals:
            raise InputError(limit_message(model, world.most_individuals, "individuals", 0.0))
        self.start(population)
        for index, species in enumerate(model.species):
            if species.sites is not None and tree.is_constant(species.sites):
                check_places(world, index * model.compartments)
        if self._events is None:
            self.run(population.time + 1)
        elif world.halt in (0, NO_BOUND, EXTINCT):
            world.halt = 0
            turnover(world, 0, len(world.crowd.number))
        if self.stop == "error" or (self.stop == "unbounded" and not self.time):
            raise InputError(self.message)

    def start(self, anchor: Population) -> None:
        self._load(anchor)
        self.time = anchor.time

    def run(self, until: float) -> bool:
        """Go on to a time. Returns whether it got there, and was not halted or interrupted."""
        world = self._world
        while not self._carry_on(until):
            if world.halt == NO_ROOM:
                self._try_with_more_room()
            elif world.halt == NO_BOUND and self.anchor.narrowing < _NARROWEST:
                self._load(replace(pruned(self.present()), narrowing=self.anchor.narrowing + 1))
            elif world.halt or (self.interrupted and world.time >= self.time):
                self.time = world.time
                return False
            elif world.work >= self._epoch or world.heredity.count >= world.most_morphs:
                self._begin_next_epoch()
        self.time = until
        return True

    def present(self) -> Population:
        """The population as of the last event."""
        world, anchor, noise = self._world, self.anchor, self._world.noise
        heredity, count = world.heredity, world.heredity.count
        born = count - len(anchor.ancestry.id)
        ids = len(self.model.species) + anchor.mutations + np.arange(born)
        columns: list[Any] = [heredity.species, heredity.parent, heredity.birth, world.rates.traits]
        chance: list[Any] = [
            world.generator.state,
            noise.generator.state,
            noise.draws,
            noise.values,
        ]
        return Population(
            time=world.time,
            mutations=anchor.mutations + born,
            ancestry=Ancestry(
                np.append(anchor.ancestry.id, ids), *(one[:count].copy() for one in columns)
            ),
            groups=allocation.read_groups(world.crowd, self._scratch),
            chance=Chance(*(one.copy() for one in chance)),
            narrowing=anchor.narrowing,
            window=anchor.window if self._events is None else self._events.window,
        )

    def morphs(self) -> tuple[Integers, Floats, Integers]:
        """Each morph's species, traits and number of individuals, also of the recently dead."""
        world, count = self._world, self._world.heredity.count
        numbers = np.zeros(count, np.int64)
        count_by_morph(world.crowd, numbers)
        return world.heredity.species[:count], world.rates.traits[:count], numbers

    def turnover(self, species: int) -> float:
        """A species' total rate of births and deaths, in continuous time."""
        compartments = self.model.compartments
        return turnover(self._world, species * compartments, (species + 1) * compartments)

    def emigration(self) -> Floats:
        """The founders' per-capita rates of leaving, species by compartment."""
        rates = np.zeros(self.numbers.shape)
        if self._events is None:
            look_around(self._world, self.time)
        list_emigration(self._world, self.time, rates.ravel())
        return rates

    def noise(self) -> Floats:
        """Each noise in each patch, as `emigration` last met it."""
        return self._world.noise.values.copy()

    def _carry_on(self, until: float) -> bool:
        world = self._world
        most_work = min(self._epoch, world.work + _WORK_PER_CALL)
        if self._events is None:
            return run_generations(world, self._generations, until, most_work)
        return run_events(world, self._events, until, most_work)

    def _begin_next_epoch(self) -> None:
        anchor, events, world = pruned(self.present()), self._events, self._world
        if events is None:
            self._load(anchor)
        elif anchor.narrowing == _NARROWEST and events.proposed > _HOPELESS * (events.accepted + 1):
            world.halt, world.place = NO_BOUND, self._loosest(events)
        else:
            self._load(replace(anchor, narrowing=_balanced(anchor.narrowing, events)))

    def _loosest(self, events: Events) -> int:
        """The place of the rate with the widest bounds, where there is somebody."""
        routes, known = self._world.routes, events.ceilings.known
        places = routes.rate[np.repeat(self.numbers.ravel() > 0, np.diff(routes.exits))]
        return int(places[np.argmax(known.high[places] - known.low[places])])

    def _try_with_more_room(self) -> None:
        if self._world.heredity.count < self._morphs:
            self._allocate(4 * self._groups, self._morphs)
        elif self._morphs < 4 * self._most_morphs:
            self._allocate(self._groups, 4 * self._morphs)
        else:
            self._world.halt = _TOO_MANY_MORPHS
            return
        self._load(self.anchor)

    def _allocate(self, groups: int, morphs: int) -> None:
        world = self._world
        self._groups, self._morphs = groups, min(morphs, 4 * self._most_morphs)
        allocation.make_room(world, groups, self._morphs)
        self._scratch = allocation.allocate_crowd(world, groups, self._morphs)
        if self._events is None:
            self._generations = allocate_generations(world, self._scratch)

    def _load(self, anchor: Population) -> None:
        world, events, ancestry = self._world, self._events, anchor.ancestry
        self.anchor, self._past_work = anchor, self.work
        groups = allocation.taken_apart(anchor.groups, events.apart) if events else anchor.groups
        size, count = len(groups.morph) + len(world.routes.moves), len(ancestry.id)
        world.most_morphs = count + max(count, min(_NEW_MORPHS, self._most_morphs))
        if 2 * size > self._groups or world.most_morphs > self._morphs:
            self._allocate(max(8 * size, self._groups), max(2 * world.most_morphs, self._morphs))
        allocation.put_groups(world.crowd, groups)
        allocation.put_morphs(world, ancestry)
        allocation.put_chance(world, anchor.chance)
        world.time = anchor.time
        work = _WORK_PER_GROUP * size + _WORK_PER_PLACE * len(world.rates.environment)
        self._epoch = max(work, _SHORTEST_EPOCH)
        begin(world)
        if events:
            events.window = anchor.window
            events.ceilings.width = 0.5**anchor.narrowing * (anchor.narrowing < _NARROWEST)
            begin_events(world, events)
        else:
            self._generations.lottery.entrants.known = 0
        if count > self._most_morphs:
            world.halt = _TOO_MANY_MORPHS
        elif world.needed.any() and not self.numbers[world.needed > 0].any(axis=1).all():
            world.halt = EXTINCT


def _balanced(narrowing: int, events: Events) -> int:
    """Narrower intervals waste fewer proposals, and wider ones are left less often."""
    wasted = events.proposed - events.accepted
    bounding = _PROPOSALS_PER_BOUND * events.ceilings.bounded
    if wasted > max(4 * bounding, events.accepted / 2):
        return min(narrowing + 1, _NARROWEST)
    return max(narrowing - 1, 0) if bounding > 2 * wasted else narrowing
