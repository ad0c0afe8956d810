"""A contest on grids of 100 to 10,000 patches, and against SciPy's BDF at 1,000."""

import resource
import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product

import numpy as np
from harness import Check, Effort, Row, duration, megabytes, named, speedup
from harness.processes import peak_bytes
from scipy import sparse
from scipy.integrate import solve_ivp

from evodisp import build_model
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Floats

SHAPES = {100: (10, 10), 1_000: (25, 40), 10_000: (100, 100)}
RESIDENT, MUTANT, LOSS = 0.1, 0.095, 0.05
MODES = ("auto", "integrate")
TOLERANCES = list(product((1e-1, 1e-2, 1e-3, 1e-4, 1e-6), (1e-6, 1e-9)))
ACCURACY = 1e-6


class Grid:
    """Logistic patches of random capacity, with a settled resident, and one contest played."""

    def __init__(self, patches: int, mode: str) -> None:
        self.capacity = np.random.default_rng(1).uniform(0.5, 1.5, patches)
        moves = [{"rate": "m", "loss": LOSS}]
        tracemalloc.start()
        self.model = build_model(
            landscape={"patches": patches, "links": {"grid": list(SHAPES[patches])}},
            parameters={"K": self.capacity},
            species={"N": {"growth": "1 - N/K", "initial": "K", "moves": moves}},
            traits={"m": {"species": "N", "initial": RESIDENT}},
            run={"contest": mode},
        )
        self.ecology = Ecology(self.model)
        self.state = self.ecology.settle(self.ecology.founders())
        self.fitness = self.ecology.environment(self.state).fitness(0, [MUTANT]).value[0]
        self.outcome, self.end = self.ecology.environment(self.state).contest(
            0, [MUTANT], self.fitness
        )
        self.allocated = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()

    def play(self) -> None:
        self.ecology.environment(self.state).contests(0, [MUTANT])


def _by_scipy(grid: Grid, tolerance: tuple[float, float]) -> Floats:
    patches, inoculum = len(grid.capacity), grid.model.run.inoculum
    row, column = (sparse.diags([1.0, 1.0], [-1, 1], (n, n)) for n in SHAPES[patches])
    links = sparse.kronsum(column, row)
    movement = (1 - LOSS) * links - sparse.diags(links @ np.ones(patches))
    moves = sparse.block_diag([RESIDENT * movement, MUTANT * movement], "csr")
    capacity = np.tile(grid.capacity, 2)

    def growth(state: Floats) -> Floats:
        return 1 - np.tile(state[:patches] + state[patches:], 2) / capacity

    def jacobian(t: float, state: Floats) -> sparse.csc_matrix:
        crowding = -state / capacity
        diagonals = [growth(state) + crowding, crowding[:patches], crowding[patches:]]
        return sparse.diags(diagonals, [0, patches, -patches], format="csc") + moves

    start, until = np.outer([1 - inoculum, inoculum], grid.state.density[0]), 60 / grid.fitness
    options = {"jac": jacobian, "rtol": tolerance[0], "atol": tolerance[1]}
    path = solve_ivp(
        lambda t, state: growth(state) * state + moves @ state,
        (0, until),
        start.ravel(),
        "BDF",
        **options,
    )
    return path.y[:, -1].reshape(2, patches)


def _against_scipy(effort: Effort, grids: list[Grid]) -> Iterator[Row | Check]:
    solve = partial(_by_scipy, grids[0])

    def gap(end: Floats) -> float:
        return np.max([abs(end - grid.end.density) / grid.capacity for grid in grids])

    best = effort.fastest((one for one in TOLERANCES if gap(solve(one)) <= ACCURACY), solve)
    *times, theirs = effort.race(*(grid.play for grid in grids), partial(solve, best), turns=4)
    peer = named("SciPy's BDF", best)
    for mode, own in zip(MODES, times, strict=True):
        least = 10 if mode == "auto" else None
        yield speedup(f"a contest on 1,000 patches, `{mode}`", own, peer, theirs, least)
    worst = gap(solve(best))
    yield Check(
        f"On 1,000 patches the final densities of both modes and SciPy agree within {worst:.0e}.",
        worst <= ACCURACY,
    )


def _growth(effort: Effort, mode: str, grids: list[Grid]) -> Iterator[Row]:
    times = effort.race(*(grid.play for grid in grids), turns=2)
    sizes = [grid.allocated for grid in grids]
    for what, values, text, most in (
        ("time", times, duration, 40),
        ("memory reserved", sizes, megabytes, 15),
    ):
        for (fewer, small), (more, large) in pairwise(zip(SHAPES, values, strict=True)):
            work, against = f"{what} on {more:,} patches, `{mode}`", f"{fewer:,} patches"
            yield Row(work, text(large), against, text(small), large / small, most=most)


def measure(effort: Effort) -> Iterator[Row | Check]:
    Grid(100, "auto")  # so that imports and compiling do not count as a grid's memory
    grids = {mode: [Grid(patches, mode) for patches in SHAPES] for mode in MODES}
    for mode in MODES:
        yield from _growth(effort, mode, grids[mode])
    peak = peak_bytes(resource.getrusage(resource.RUSAGE_SELF))
    work = "peak memory of the process, with all grids"
    yield Row(work, megabytes(peak), value=peak / 1e6, most=2000, unit=" MB")
    gaps = [abs(a.end.density - b.end.density).max() for a, b in zip(*grids.values(), strict=True)]
    yield Check(
        f"The mutant replaces the resident on every grid; the modes agree within {max(gaps):.0e}.",
        all(grid.outcome == "replaces" for mode in MODES for grid in grids[mode])
        and max(gaps) <= ACCURACY,
    )
    yield from _against_scipy(effort, [grids[mode][1] for mode in MODES])
