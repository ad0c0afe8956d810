"""A contest on tables 1 and B1, against numbalsoda and CVODE."""

from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np
from food_chain import (
    FORAGER,
    MOST_STEPS,
    STANDARD,
    TOLERANCES,
    equations,
    movement,
    peer_state,
)
from harness import Check, Effort, Row, named, silenced, speedup
from numbalsoda import lsoda
from sksundae.cvode import CVODE

from evodisp import Model, load_model
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Floats

# Residents lie evenly, on a log scale, from the model's start to a strategy close to its ESS.
TABLES = {"table 1": ("travel-loss", [0.0038]), "table B1": ("travel-loss-three", [0.095, 0.33])}
RESIDENTS, MUTANTS = 10, 16
TARGETS = {"auto": 10, "integrate": 1.5}
HORIZON = 60.0  # a peer integrates a contest to this many times 1/fitness
ACCURACY = 1e-6


class Contests:
    """Invading mutants of each resident, for evodisp and laid out for the peers."""

    def __init__(self, model: Model, last: list[float]) -> None:
        self.model, self.rounds = model, []
        ecology, random, rows = Ecology(model), np.random.default_rng(1), []
        for resident in np.geomspace(model.initial_strategy, last, RESIDENTS):
            state = ecology.settle(ecology.founders(resident))
            steps = model.traits[0].step * random.standard_normal((10 * MUTANTS, len(resident)))
            mutants = resident * np.exp(steps)
            fitness = ecology.environment(state).fitness(FORAGER, mutants)
            invades = np.flatnonzero(fitness.is_positive)[:MUTANTS]
            self.rounds.append((state, mutants[invades], fitness.value[invades]))
            parent = state.density[FORAGER]
            start = np.append(peer_state(state), model.run.inoculum * parent)
            start[2 * len(parent) : 3 * len(parent)] *= 1 - model.run.inoculum
            for k in invades:
                moves = np.append(movement(resident), movement(mutants[k]))
                rows.append((start, moves, HORIZON / fitness.value[k]))
        self.starts, self.moves, self.horizons = map(np.array, zip(*rows, strict=True))
        self.ends = self.our_ends(ecology)
        # evodisp brings back a predator that can grow again; a peer needs a few to start from.
        self.starts[(self.starts == 0) & (self.ends > 0)] = 1e-4

    def play(self, ecology: Ecology) -> list[list[str]]:
        return [
            ecology.environment(state).contests(FORAGER, mutants)
            for state, mutants, _ in self.rounds
        ]

    def our_ends(self, ecology: Ecology) -> Floats:
        return np.array(
            [
                peer_state(ecology.environment(state).contest(FORAGER, mutant, fitness)[1])
                for state, mutants, values in self.rounds
                for mutant, fitness in zip(mutants, values, strict=True)
            ]
        )

    def gaps(self, ends: Floats, others: Floats) -> Floats:
        """Per contest: the largest difference in a density, relative to its species' largest."""
        ends, others = (one.reshape(len(one), 4, -1) for one in (ends, others))
        size = others.max(axis=2, keepdims=True)
        size[:, 2:] = size[:, 2:].sum(axis=1, keepdims=True)
        return (abs(ends - others) / size).max(axis=(1, 2))

    def outcomes(self, ends: Floats) -> list[str]:
        resident, mutant = ends.reshape(len(ends), 4, -1).sum(axis=2).T[2:]
        return np.where(resident < ACCURACY * mutant, "replaces", "coexists").tolist()

    def lengthen(self, solve: Callable[[tuple[float, float]], Floats]) -> int:
        """Give a peer longer where a contest is not over at its horizon. Returns for how many."""
        first = self.horizons.copy()
        for _ in range(12):
            self.horizons[self.gaps(solve((1e-10, 1e-14)), self.ends) > ACCURACY / 10] *= 2
        return int((self.horizons > first).sum())


@numba.njit
def _lsoda_ends(address, starts, moves, horizons, rtol, atol):
    ends, times = np.empty_like(starts), np.zeros(2)
    for k in range(len(starts)):
        times[1] = horizons[k]
        path, done = lsoda(address, starts[k], times, moves[k], rtol, atol, MOST_STEPS)
        ends[k] = path[1] if done else np.full_like(path[1], np.nan)
    return ends


def _peers(contests: Contests) -> dict[str, Callable[[tuple[float, float]], Floats]]:
    for_lsoda, change, jacobian = equations(contests.model, 2)

    def problems(tolerance: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
        # Going on for longer takes few steps, and lets the attractor mend a loose peer's errors.
        stretch = 10 if tolerance[0] > STANDARD[0] else 1
        return contests.starts, contests.moves, stretch * contests.horizons

    def by_lsoda(tolerance: tuple[float, float]) -> Floats:
        return _lsoda_ends(for_lsoda.address, *problems(tolerance), *tolerance)

    def by_cvode(tolerance: tuple[float, float]) -> Floats:
        data, ends = np.empty_like(contests.moves[0]), []
        options = {"rtol": tolerance[0], "atol": tolerance[1], "max_num_steps": MOST_STEPS}
        solver = CVODE(
            lambda t, y, out: change(t, y, out, data),
            jacfn=lambda t, y, velocity, out: jacobian(y, out, data),
            **options,
        )
        for start, data[:], horizon in zip(*problems(tolerance), strict=True):
            solver.init_step(0.0, start)
            end = solver.step(horizon)
            if not end.success:
                return np.full_like(contests.starts, np.nan)
            ends.append(end.y)
        return np.array(ends)

    return {"numbalsoda": by_lsoda, "CVODE": by_cvode}


def _measure_table(effort: Effort, table: str, contests: Contests) -> Iterator[Row | Check]:
    peers = _peers(contests)
    longer = contests.lengthen(peers["numbalsoda"])
    ours = {mode: Ecology(contests.model.with_settings(contest=mode)) for mode in TARGETS}
    sides = {named("numbalsoda", STANDARD): partial(peers["numbalsoda"], STANDARD)}
    for peer, solve in peers.items():
        with silenced():
            gaps = {one: contests.gaps(solve(one), contests.ends).max() for one in TOLERANCES}
        good = [one for one in TOLERANCES if gaps[one] <= ACCURACY]
        best = effort.fastest(good, solve)
        sides[named(peer, best)] = partial(solve, best)

    plays = [partial(contests.play, ecology) for ecology in ours.values()]
    times = np.array(effort.race(*plays, *sides.values())) / len(contests.starts)
    for (mode, target), own in zip(TARGETS.items(), times, strict=False):
        for peer, theirs in zip(sides, times[len(ours) :], strict=True):
            least = target if peer.startswith("numbalsoda") else None
            yield speedup(f"{table}, `{mode}`", own, peer, theirs, least)

    ends = [contests.our_ends(ours["integrate"]), *(side() for side in sides.values())]
    gap = np.max([contests.gaps(one, contests.ends) for one in ends])
    outcomes = [np.concatenate(play()).tolist() for play in plays]
    outcomes += [contests.outcomes(one) for one in ends]
    same = sum(len(set(verdicts)) == 1 for verdicts in zip(*outcomes, strict=True))
    yield Check(
        f"On {table}, all sides give the same outcome in {same} of {len(contests.starts)} contests "
        f"({outcomes[0].count('coexists')} end in coexistence), and final densities within "
        f"{gap:.0e}. In {longer} the peers need longer than {HORIZON:g}/fitness.",
        same == len(contests.starts) and gap <= ACCURACY,
    )


def measure(effort: Effort) -> Iterator[Row | Check]:
    for table, (name, last) in TABLES.items():
        yield from _measure_table(effort, table, Contests(load_model(name), last))
