"""A community followed through time: its densities, its noise and its flows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.chance.generator import stream
from evodisp._engine.chance.path import advance_noise, allocate_noise_path, start_noise
from evodisp._engine.equations.flows import list_flows
from evodisp._engine.equations.system import System
from evodisp._engine.equations.transit import list_amounts
from evodisp._engine.state import State
from evodisp._engine.steppers.orbit import COST_OF_RULES, STEPS_PER_JOURNEY, has_exploded, trace
from evodisp._engine.steppers.quadrature import sample_times
from evodisp._engine.steppers.stepping import begin_steps, is_stuck
from evodisp._engine.sweep import Sweep
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Integers, Model

_STANDSTILL = 1e-12  # of the time: a million times less than a budget of steps needs to get on


class Trajectories:
    """Follows one model's communities through time."""

    def __init__(
        self, model: Model, horizon: float | None = None, *, sweep: Sweep | None = None
    ) -> None:
        """`horizon` is how long a model with forcing but no period will be simulated."""
        self.model, self._sweep = model, sweep or Sweep(horizon)
        self._sweep.workspace(model)

    @property
    def _workspace(self) -> Workspace:
        return self._sweep.lent_to(self.model)

    def founders(self, strategy: Floats | None = None) -> State:
        """One morph of each species, at the initial densities."""
        return self._workspace.founders(strategy)

    def simulate(
        self, state: State, times: Floats, steps: int, seed: int | None = None, start: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Densities and emigration rates, time by morph by patch, as far as it gets.

        A model with noise needs a `seed`.
        """
        if seed is None:
            refuse_noise(self.model, "an orbit without a seed")
        space, (states, emigration) = self._workspace, np.empty((2, len(times), state.density.size))

        def work(system: System) -> int:
            path = allocate_noise_path(space.description, self._noise_stream(seed))
            return trace(system, space.orbit, path, start, times, states, emigration, steps)

        reached = space.call(state, work)
        shape = (reached, *state.density.shape)
        return states[:reached].reshape(shape), emigration[:reached].reshape(shape)

    def _noise_stream(self, seed: int | None) -> Integers:
        return np.zeros(0, np.int64) if seed is None else stream(seed, "simulation")

    def noise(self, seed: int, times: Floats) -> dict[str, Floats]:
        """Each noise as time by patch, on the path that `simulate` takes from this seed."""
        space = self._workspace
        path = allocate_noise_path(space.description, self._noise_stream(seed))
        values = np.empty((len(path.draws), len(times), space.description.patches))
        start_noise(space.system, path)
        for row, time in enumerate(times.tolist()):
            advance_noise(space.system, path, time)
            values[:, row] = path.values
        return {noise.name: one for noise, one in zip(self.model.noises, values, strict=True)}

    def sample_times(self, state: State) -> tuple[Floats, Floats]:
        """Times within a period of an unevenly forced orbit, and their weights in its means."""
        space = self._workspace
        return space.call(state, lambda system: sample_times(system, space.orbit))

    def advance(self, state: State, time: float, start: float = 0.0) -> State:
        """The community at a later time, with the clock starting at `start`."""
        densities, _ = self.simulate(state, np.array([time]), STEPS_PER_JOURNEY, start=start)
        if len(densities) == 0:
            raise ArithmeticError(f"{self.model.name}: the orbit could not be followed.")
        return replace(state, density=densities[0])

    def flows(self, state: State, time: float, start: float = 0.0) -> tuple[Floats, Floats, Floats]:
        """Each morph's densities, change without moves, and departures at a later time.

        Departures are stage by stage, per link or, into a pool, per patch.
        """
        return self._flows_at(self.advance(state, time, start).density)

    def flows_in_noise(
        self, state: State, times: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The same as `flows`, at each of some times along one path of noise, as far as it gets."""
        space, seed = self._workspace, self.model.run.seed or 0
        densities, _ = self.simulate(state, times, STEPS_PER_JOURNEY, seed)
        path = allocate_noise_path(space.description, self._noise_stream(seed))
        start_noise(space.system, path)
        for time, density in zip(times.tolist(), densities, strict=False):
            advance_noise(space.system, path, time)
            begin_steps(space.system, space.orbit.stepper, density.ravel(), time, False)
            yield self._flows_at(density)

    def _flows_at(self, density: Floats) -> tuple[Floats, Floats, Floats]:
        """The same as `flows`, at these densities and the rates as they stand."""
        space = self._workspace
        surplus, width = np.zeros_like(density), density.shape[1]
        departures = []
        for k, morph in enumerate(space.system.community.morphs[: len(density)]):
            species = space.description.species[morph.species]
            amounts = np.empty(species.nodes)
            taken, given = np.empty((2, species.nodes + len(species.sources)))
            list_amounts(space.description, morph, density[k], amounts)
            list_flows(space.description, morph, amounts, taken, given)
            surplus[k] = given[:width] - taken[:width]
            passing = width + np.flatnonzero(species.homes[width:] >= 0)  # some find no site
            np.add.at(surplus[k], species.homes[passing], given[passing] - amounts[passing])
            taken, given = taken[species.nodes :], given[species.nodes :]
            local = np.flatnonzero(species.sources[: species.first_move] < width)
            np.add.at(surplus[k], species.homes[species.targets[local]], given[local])
            np.add.at(surplus[k], species.sources[local], -taken[local])
            departures.append(self._by_way(morph.species, taken))
        return density, surplus, np.array(departures)

    def _by_way(self, index: int, per_route: Floats) -> Floats:
        """Sum a species' moves by stage, and by link or, where they go into a pool, by patch."""
        space, landscape = self._workspace, self.model.landscape
        species = space.description.species[index]
        moves = slice(species.first_move, len(species.sources))
        stages, patches = np.divmod(species.homes[species.sources[moves]], len(landscape.patches))
        ways, count = space.equations.route_links[index][moves], len(landscape.sources)
        if landscape.pool:
            ways, count = patches, len(landscape.patches)
        sums = np.zeros((self.model.compartments // len(landscape.patches), count))
        np.add.at(sums, (stages, ways), per_route[moves])
        return sums.ravel()

    def hindrance(self, steps: int) -> tuple[str, float]:
        """What ended the last simulation early, given its `steps`, and at what time.

        The cause is "unbounded", "rule", "steps" or "undefined".
        """
        system, orbit = self._workspace.system, self._workspace.orbit
        stepper = orbit.stepper
        if has_exploded(system, orbit.state):
            return "unbounded", stepper.time
        if is_stuck(system, stepper):
            return "rule", stepper.time
        taken = orbit.spent // (COST_OF_RULES if system.model.has_rules else 1)
        # At the edge of what is defined, steps go on succeeding while time stands still.
        stalled = not system.model.discrete and stepper.step < _STANDSTILL * stepper.time
        return "steps" if taken >= steps and not stalled else "undefined", stepper.time

    def rates(self, state: State) -> tuple[Floats, Floats]:
        """Each morph's growth per compartment, and its rates of leaving, as in `flows`."""
        space = self._workspace

        def work(system: System) -> tuple[Floats, Floats]:
            morphs = system.community.morphs[: len(state.species)]
            growth = [morph.growth[: state.density.shape[1]] for morph in morphs]
            leaving = [self._by_way(morph.species, morph.rate) for morph in morphs]
            return np.array(growth), np.array(leaving)

        return space.call(state, work)


def refuse_noise(model: Model, analysis: str) -> None:
    if model.stochastic:
        raise InputError(
            f"{model.name}, noise.{model.noises[0].name}: {analysis} needs a model without noise. "
            "Give the noise sd = 0, or one value."
        )
