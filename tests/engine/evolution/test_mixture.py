"""Contests among many morphs, solved one morph at a time."""

import numpy as np
import pytest

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolution.mixture import record
from evodisp._engine.evolution.mixture.lyapunov import is_proved_stable
from evodisp._engine.evolver import Evolver, final_state
from evodisp._engine.policy import overridden
from evodisp._engine.workspace import Workspace

PATCHES = 9


def links():
    points = np.random.default_rng(2).uniform(0, 2, (PATCHES, 2))
    distances = np.linalg.norm(points - points[:, None], axis=2)
    return np.exp(-distances) * (distances > 0)


def ponds(growth="1 - N/K", rate="m * weight", loss=0.0, **run):
    return evodisp.build_model(
        landscape={"patches": PATCHES, "links": {"matrix": links()}},
        parameters={"K": np.random.default_rng(1).uniform(1, 8, PATCHES)},
        species={"N": {"growth": growth, "initial": "K", "moves": [{"rate": rate, "loss": loss}]}},
        traits={"m": {"species": "N", "initial": 0.1, "max": 10, "per": "link"}},
        run=run,
    )


def lineage_of(model, *stops):
    evolver = Evolver(model)
    lineage = evolver.found()
    for until in stops:
        lineage = evolver.advance(lineage, np.random.SeedSequence(1), until)
    return lineage


@pytest.mark.parametrize(
    "options", [{}, {"growth": "(1 - (N/K)^2) / K", "loss": 1e-4}, {"reseed": False}]
)
def test_morphs_solved_one_by_one_end_as_with_the_whole_jacobian(options):
    model = ponds(**options)
    assert Evolver(model)._workspace.contest.shortcut.mixture.applies
    ours = lineage_of(model, 1500)
    with overridden(most_for_mixture=0):
        whole = lineage_of(model, 1500)
    assert ours.communities.size.max() >= 4
    assert ours.members.morph.tolist() == whole.members.morph.tolist()
    assert ours.members.density == pytest.approx(whole.members.density, abs=1e-5)


def test_no_mixture_with_a_growing_disturbance_is_proved_stable():
    """A true mixture's morphs are made to feel crowding ever more differently."""
    model, random = ponds(), np.random.default_rng(3)
    ecology, state = Ecology(model), final_state(model, lineage_of(model, 1200))[0]
    mutants = state.traits[0] * (1 + 0.1 * np.eye(len(state.traits[0])))
    fitness = ecology.environment(state).fitness(0, mutants).value
    _, end = ecology.environment(state).contest(0, mutants[fitness.argmax()], fitness.max())
    space, living = ecology._workspace, np.flatnonzero(end.density.any(axis=1))
    mixture, found = space.contest.shortcut.mixture, set()
    jacobian, true = ecology.linearize(end).jacobian, mixture.crowding[living]
    for spread in np.geomspace(1e-6, 3, 60):
        mixture.crowding[living] = true * np.exp(spread * random.normal(size=true.shape))
        extra = end.density[living] * (mixture.crowding[living] - true)
        coupling = np.tile(np.vstack([np.diag(row) for row in extra]), len(living))
        stable = np.linalg.eigvals(jacobian + coupling).real.max() < 1e-10
        found.add((space.call(end, lambda system: is_proved_stable(system, mixture)), bool(stable)))
    assert found - {(False, True)} == {(True, True), (False, False)}


def test_a_mixture_does_not_depend_on_how_the_run_is_cut():
    whole, cut = lineage_of(ponds(), 1500), lineage_of(ponds(), 700, 1100, 1101, 1500)
    assert whole.members.density.tobytes() == cut.members.density.tobytes()


@pytest.mark.parametrize(
    "options", [{"rate": "m * N"}, {"growth": "1 - sum(N)/K"}, {"growth": "1 - N[1]/K"}]
)
def test_morphs_that_meet_in_other_ways_take_the_whole_jacobian(options):
    assert not record._applies(Workspace(ponds(**options)).description)
