"""The door to the engine of individuals: evolution, a time series, and one mutant's chance."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._engine.chance.generator import stream as generator_state
from evodisp._engine.cloud import Cloud, Maps, Samples, map_times, sample_times
from evodisp._engine.individuals.allocation import owners
from evodisp._engine.individuals.census import Census, at_times, joined
from evodisp._engine.individuals.establishment import Establishment, Trials
from evodisp._engine.individuals.population import Population, founders, pack, pruned, unpack
from evodisp._engine.individuals.routes import require_deaths
from evodisp._engine.individuals.simulator import Simulator
from evodisp._engine.lineage import Stop
from evodisp._model.model import Floats, Model

__all__ = [
    "Establishment",
    "Finite",
    "Trajectory",
    "establishment",
    "require_deaths",
    "require_runnable",
    "simulate",
]


class Finite:
    """Evolves replicates of one model's individuals, one at a time, up to `run.until`."""

    def __init__(self, model: Model) -> None:
        self._model, self.until = model, require_runnable(model)
        self._simulator = Simulator(model, mutating=True)
        self._census = Census(self._simulator)
        self._sample_times = sample_times(model, self.until)
        self._map_times = map_times(model, self.until)
        self._founders = _founders(model, np.random.SeedSequence(0))
        self._simulator.require_admissible(self._founders)
        self._shown: Cloud | None = None  # the cloud at which the simulator stands
        self.overhead = 0.0  # the seconds of the last `advance` that did not move time on

    def interrupt(self) -> None:
        """Make the `advance` under way, or else the next, return early. Any thread may call it."""
        self._simulator.interrupted = True

    def found(self) -> Cloud:
        """The founders, at time 0."""
        self._shown = None
        self._simulator.start(self._founders)
        return self._cloud([self._census.sample()], [self._census.map()])

    def advance(self, cloud: Cloud, stream: np.random.SeedSequence, until: float) -> Cloud:
        """Carry on to time `until`. How the work is cut into calls changes no bit of it."""
        until = min(until, self.until)
        until = until // 1 if self._model.time == "discrete" else until
        if cloud.stop not in (Stop.UNFINISHED, Stop.BUDGET) or until <= cloud.time:
            return cloud
        simulator, census, times = self._simulator, self._census, self._sample_times
        started = perf_counter()
        if not self._return_to(cloud, stream):
            return cloud
        self.overhead = perf_counter() - started
        samples, maps = [at_times(cloud.samples, times)], [at_times(cloud.maps, self._map_times)]
        mapped = set(self._map_times.tolist())
        for time in times[(times > cloud.time) & (times <= until)].tolist():
            if simulator.interrupted or not simulator.run(time):
                break
            samples.append(census.sample())
            maps += [census.map()] if time in mapped else []
        else:
            simulator.run(until)
        if simulator.stop != Stop.UNFINISHED:
            samples = [at_times(joined(samples), times[times < simulator.time]), census.sample()]
            maps = [at_times(joined(maps), times[times < simulator.time]), census.map()]
        simulator.interrupted = False
        started = perf_counter()
        self._shown = self._cloud(samples, maps)
        self.overhead += perf_counter() - started
        return self._shown

    def _return_to(self, cloud: Cloud, stream: np.random.SeedSequence) -> bool:
        """Bring the simulator to where the cloud stands. Returns False if interrupted."""
        simulator, shown, self._shown = self._simulator, self._shown, None
        if cloud.time == 0:
            simulator.start(_founders(self._model, stream))
        elif not (shown and _is_same_state(shown, cloud)):
            simulator.start(unpack(self._model, cloud.checkpoint))
            if not simulator.run(cloud.time) and simulator.interrupted:
                simulator.interrupted = False
                return False
        return True

    def _cloud(self, samples: list[Samples], maps: list[Maps]) -> Cloud:
        simulator, model = self._simulator, self._model
        present = pruned(simulator.present())
        ancestry, groups = present.ancestry, present.groups
        is_own = ancestry.species[:, None] == owners(model)
        is_final = simulator.stop in (Stop.EXTINCT, Stop.UNBOUNDED)  # an error is tried again
        is_over = simulator.stop == Stop.UNFINISHED and simulator.time == self.until
        return Cloud(
            samples=joined(samples),
            maps=joined(maps),
            ancestry=replace(ancestry, traits=np.where(is_own, ancestry.traits, np.nan)),
            survivors=replace(groups, compartment=groups.compartment % model.compartments),
            time=simulator.time,
            mutations=present.mutations,
            stop=Stop.BUDGET if is_over else Stop(simulator.stop),
            message=simulator.message,
            checkpoint=np.empty(0) if is_final else pack(simulator.anchor),
        )


def _is_same_state(first: Cloud, second: Cloud) -> bool:
    return first.time == second.time and np.array_equal(first.checkpoint, second.checkpoint)


def require_runnable(model: Model) -> float:
    """Refuse what needs no compiled code to be seen. Returns the length of the run."""
    require_deaths(model)
    until = model.run.until
    if until is None:
        raise InputError(
            f"{model.name}, run.until: a run with individuals needs a length, in model time. "
            "Add until = 10000 to [run], or give --until."
        )
    if model.time == "discrete" and not until.is_integer():
        raise InputError(
            f"{model.name}, run.until: {shown(until)} is not a whole number, and time is discrete. "
            "Give a number of generations."
        )
    return until


def _founders(model: Model, stream: np.random.SeedSequence) -> Population:
    keys = ((*stream.spawn_key, purpose) for purpose in range(2))
    seeds = (np.random.SeedSequence(stream.entropy, spawn_key=key) for key in keys)
    states = (np.random.SFC64(seed).state["state"]["state"].view(np.int64) for seed in seeds)
    return founders(model, model.initial_densities, *states)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A population without mutation, at each of the times that it reached."""

    density: Floats  # time by species by compartment
    emigration: Floats  # likewise, per capita
    noise: Floats  # time by noise by patch
    message: str  # about the limit that it passed, if it ended early


def simulate(model: Model, times: Floats, seed: int) -> Trajectory:
    """Follow the individuals without mutation. A seed gives the noise that it gives densities."""
    simulator = Simulator(model, mutating=False)
    first = _seeded(model, model.initial_densities, seed)
    simulator.require_admissible(first)
    simulator.start(first)
    numbers, emigration, noise = [], [], []
    for time in times.tolist():
        if not simulator.run(time):
            break
        numbers.append(simulator.numbers.copy())
        emigration.append(simulator.emigration())
        noise.append(simulator.noise())
    if simulator.stop == Stop.ERROR:
        raise InputError(simulator.message)
    density = np.array(numbers) / (model.run.individuals or 1.0)
    return Trajectory(density, np.array(emigration), np.array(noise), simulator.message)


def establishment(
    model: Model, density: Floats, species: int, traits: Floats, seed: int, period: float = 0.0
) -> Establishment:
    """The chance that one mutant's line takes hold among residents at these densities.

    `period` is that of their cycle, which they may have without any forcing.
    """
    simulator, start = Simulator(model, mutating=False), _seeded(model, density, seed)
    return Trials(simulator, start, period, species, traits, seed).establishment()


def _seeded(model: Model, density: Floats, seed: int) -> Population:
    states = (generator_state(seed, purpose) for purpose in ("individuals", "simulation"))
    return founders(model, density, *states)
