"""Holding the engine to the SciPy version, on one seeded random model.

`expected` never touches the engine. `compare` returns a word for the resident and one for the
contest, and raises AssertionError where the two disagree.
"""

from dataclasses import replace

import numpy as np
import reference
from random_models import STRUCTURED, random_case
from scipy.linalg import block_diag

from evodisp import build_model
from evodisp._engine.ecology import Ecology
from evodisp._engine.paths.morphs import with_mutant

CLOSE = 2e-5  # of the largest density
ORBIT, SAME_ORBIT = 3, 1e-6  # units of time, and the gap then allowed, of the largest density
SAME_SLOPE = 1e-6  # of a slope, or of the Jacobian's largest entry
NUDGE = 1e-5  # of the way to the mutant, for a slope by differences
STILL = 1e-10  # of the fastest rate: a direction that changes more slowly is a line of equilibria


def setting(case):
    model = build_model(**case.keywords)
    return model, [species.name for species in model.species].index("N")


def expected(seed, family=None):
    """The reference's resident, and its contest where there is one to hold."""
    case = random_case(seed, family)
    model, parent = setting(case)
    if model.stochastic:
        return None, None
    community = reference.Community(model)
    resident = reference.settle(community)
    if resident.kind not in ("equilibrium", "cycle") or not resident.densities[parent].any():
        return resident, None
    strategy = case.mutant_strategy(model)
    if _is_too_slow(community, resident, parent, strategy):
        return resident, None
    return resident, reference.contest(
        community, resident.densities, parent, strategy, dropped=resident.dropped
    )


def _is_too_slow(community, resident, parent, strategy):
    """Without a stiff solver's long steps, a weakly selected contest outlasts any budget."""
    period = community.model.period
    if not (period or community.discrete):
        return False
    if resident.kind == "equilibrium":
        fitness = reference.invasion_fitness(community, resident.densities, parent, strategy)
    else:  # the reference finds a map's cycles in stretches of 24 periods
        lap = (period or 1) * (24 if community.discrete else 1)
        fitness = reference.floquet_exponent(community, resident.densities, parent, strategy, lap)
    return abs(fitness) < (0.02 if community.discrete else 0.5 / period)


def play(case, contest):
    """The engine's resident, the mutant's fitness, the outcome and the community after it."""
    model, parent = setting(case)
    ecology = Ecology(model.with_settings(contest=contest))
    state = ecology.settle(ecology.founders())
    if not state.is_settled or not state.density[parent].any():
        return state, None, None, None
    strategy = case.mutant_strategy(model)
    found = ecology.environment(state).fitness(parent, strategy)
    fitness, band = found.value[0], found.error[0]
    if fitness <= band:
        return state, fitness, "fails" if fitness < -band else "neutral", state
    return state, fitness, *ecology.environment(state).contest(parent, strategy, fitness)


def compare(seed, answers, family=None):
    case, (resident, contest) = random_case(seed, family), answers
    model, parent = setting(case)
    if case.family in STRUCTURED:
        compare_equations(case, seed)
    if model.stochastic:
        return "orbit agrees", "none"
    community, strategy = reference.Community(model), case.mutant_strategy(model)
    state, fitness, outcome, after = play(case, "integrate")
    assert (state.density >= 0).all(), "a negative density"
    word = _compare_state(community, state, resident)
    if outcome is None:
        return word, "none"
    _compare_fitness(community, state, parent, strategy, fitness)
    if case.family in STRUCTURED and state.kind == "equilibrium":
        _compare_gradient(community, state, parent, strategy)
    *_, quick_outcome, quick = play(case, "auto")
    assert quick_outcome == outcome, f"auto: {quick_outcome}, integrate: {outcome}"
    if after.kind == "equilibrium":
        assert _is_close(community, quick.density, after.density), "the contest modes differ"
    if outcome == "unresolved":
        return word, "unresolved"
    if outcome == "neutral" and state.kind == "cycle":  # the fitness was checked above
        return word, "agrees"
    if contest is None or contest.outcome == "unresolved":
        return word, _check_end(community, state, after, parent, strategy)
    assert outcome == contest.outcome, f"{outcome}, but the reference has {contest.outcome}"
    if after.kind == contest.kind == "equilibrium" and after is not state:
        # The reference leaves the inoculum where the mutant is neutral, and the engine does not.
        left = (after.density[-1] == 0) & (contest.densities[-1] > 0) & community.unknown[parent]
        close = CLOSE + 3 * reference.INOCULUM * left.any()
        if not _is_close(community, after.density, contest.densities, close):
            both = reference.Community(model, [*community.morphs, ("N", strategy)])
            ours = _spread(community, after.density)
            assert on_one_line(both, ours, contest.densities, close), "other densities"
            _check_end(community, state, after, parent, strategy)
            return word, "on one line"
    return word, "agrees"


def compare_equations(case, seed):
    """Among three common morphs of N: a short orbit, on the engine's draws, and the Jacobian."""
    model, parent = setting(case)
    ecology, mutant = Ecology(model), case.mutant_strategy(model)
    state = ecology.founders()
    for strategy in (mutant, (mutant + model.initial_strategy) / 2):
        state = with_mutant(state, parent, strategy)
    morphs = [
        (model.species[k].name, own) for k, own in zip(state.species, state.traits, strict=True)
    ]
    community = reference.Community(reference.OnPath(model, _draws(ecology, seed)), morphs)
    start = community.initial * np.random.default_rng(seed).uniform(0.2, 1, community.size.shape)
    start, times = model.in_every_patch(state.species, start), np.arange(ORBIT + 1.0)
    state = replace(state, density=start * community.unknown)
    ours, _ = ecology.simulate(state, times, 10**6, seed if model.stochastic else None)
    theirs = community.simulate(start, times)
    gap = abs(model.in_every_patch(state.species, ours) - theirs).max()
    assert gap <= SAME_ORBIT * theirs.max(), f"the orbits differ by {gap:.2g}"
    if not (model.stochastic or model.forced):
        _compare_jacobian(ecology, community, state)


def _draws(ecology, seed):
    """Of each noise, read in the middle of the time for which each holds."""
    return {
        one.name: ecology.noise(seed, np.arange(0.5, ORBIT / one.every + 2) * one.every)[one.name]
        for one in ecology.model.noises
    }


def _compare_jacobian(ecology, community, state):
    """With every stage in every patch, since the reference takes relative differences."""
    stages = np.array([len(community.model.species[k].stages) for k in state.species])
    exists = np.arange(state.density.shape[1]) < stages[:, None] * len(
        ecology.model.landscape.patches
    )
    density = (state.density + 0.1 * community.size) * exists * community.unknown
    wanted = community.jacobian(density[community.unknown][community.slots])
    y = density[density > 0]
    ours = ecology.linearize(replace(state, density=density)).jacobian * y / y[:, None]
    gap = abs(ours + community.discrete * np.eye(len(y)) - wanted).max()
    assert gap <= SAME_SLOPE * abs(wanted).max(), f"the Jacobians differ by {gap:.2g}"


def _compare_gradient(community, state, parent, strategy):
    """At rest, towards the mutant: between the slopes on either side, which differ at a corner."""
    density, own = _spread(community, state.density), community.morphs[parent][1]
    direction = (strategy - own) * (own != 0)
    below, middle, above = (
        reference.invasion_fitness(community, density, parent, own + nudge * direction)
        for nudge in (-NUDGE, 0, NUDGE)
    )
    low, high = sorted([(middle - below) / NUDGE, (above - middle) / NUDGE])
    slope = Ecology(community.model).environment(state).gradient(parent).net.value @ direction
    slack = SAME_SLOPE * abs(slope) + 1e-9 * community.pace(density)
    assert low - slack <= slope <= high + slack, f"the slope {slope} is not in {low} to {high}"


def on_one_line(community, ours, theirs, close=CLOSE):
    """Whether a line of equilibria with the same totals leads from `ours` to `theirs`.

    On such a line, the end of a contest depends on the density at which a morph is reseeded.
    The line's directions are those that change no total and that every morph's matrix leaves
    still. With `total` or `sites` a matrix reads more than the totals, so it must be seen to stay.
    """
    if not community.rests(ours):
        return False
    matrices, pace = community.matrices(ours), community.pace(ours)
    change = (block_diag(*matrices) - community.discrete * np.eye(ours.size)) / pace
    summing = np.kron(community.members, np.eye(ours.shape[1]))
    _, speeds, directions = np.linalg.svd(np.vstack([change, summing]))
    still = directions[speeds < STILL]
    nearest = ours + (still.T @ still @ (theirs - ours).ravel()).reshape(ours.shape)
    stays = abs(community.matrices(nearest) - matrices).max() <= STILL * pace
    return len(still) > 0 and stays and _is_close(community, nearest, theirs, close)


def _check_end(community, state, after, parent, strategy):
    """Where the reference cannot get to the end: that it is an attractor, closed to the loser."""
    if after.kind not in ("equilibrium", "cycle"):
        return "unchecked"
    if after is state:  # the mutant fails, by the fitness that was checked
        return "end checked"
    both = reference.Community(community.model, [*community.morphs, ("N", strategy)])
    density = _spread(community, after.density)
    period = after.period or 1 / both.pace(density)
    if after.kind == "equilibrium":
        assert reference.kind_of(both, density) == "equilibrium", "the end is not stable"
    else:
        later = both.simulate(density, [0, period], 1e-11)[-1]
        assert _is_close(community, after.density, later), "the last cycle does not close"
    if not density[parent].any():
        loser, home = community.morphs[parent][1], state.density[parent]
        growth = reference.floquet_exponent(both, density, parent, loser, period, home)
        assert growth < 1e-7 * both.pace(density), "the parent could come back"
    return "end checked"


def _compare_state(community, state, resident):
    kind = "equilibrium" if state.kind == "extinct" else state.kind
    if kind == "unresolved":
        return "unresolved"
    density = _spread(community, state.density)
    if resident.kind != "unresolved":
        assert kind == resident.kind, f"{state.kind}, but the reference has {resident.kind}"
        if kind == "equilibrium":
            assert _is_close(community, state.density, resident.densities), "another equilibrium"
    elif kind == "equilibrium":  # the reference was too slow to get there, but it can check it
        assert reference.kind_of(community, density) == kind, "not a stable equilibrium"
    elif kind != "cycle":
        return "unchecked"
    if kind == "cycle":
        later = community.simulate(density, [0, state.period], 1e-11)[-1]
        assert _is_close(community, state.density, later), "the cycle does not close"
    return "agrees"


def _compare_fitness(community, state, parent, strategy, fitness):
    density = _spread(community, state.density)
    pace = community.pace(density)
    if state.kind == "equilibrium":
        wanted = reference.invasion_fitness(community, density, parent, strategy)
    elif state.kind == "cycle":
        wanted = reference.floquet_exponent(community, density, parent, strategy, state.period)
    else:
        return
    tolerance = (1e-9 if state.kind == "equilibrium" else 1e-6) * pace
    assert fitness == wanted or abs(fitness - wanted) <= tolerance, f"{fitness} is not {wanted}"


def _spread(community, density):
    """The engine keeps a shared species in the first patch, and the reference in every one."""
    names = [species.name for species in community.model.species]
    kinds = [*range(len(names)), names.index("N")][: len(density)]
    return community.model.in_every_patch(kinds, density)


def _is_close(community, ours, theirs, close=CLOSE):
    ours, theirs = _spread(community, ours), _spread(community, theirs)
    return bool((abs(ours - theirs) <= close * np.max(theirs) + 1e-9 * community.size.max()).all())
