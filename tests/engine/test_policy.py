"""Every method for large models, run on small ones, gives the answers of the small method."""

import threading
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest

from evodisp import build_model, find_equilibrium, find_ess, load_model
from evodisp._engine.chance.generator import stream
from evodisp._engine.cloud import Ancestry, Survivors
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import Evolver
from evodisp._engine.individuals.population import founders
from evodisp._engine.individuals.simulator import Simulator
from evodisp._engine.policy import DEFAULTS, current_policy, overridden
from evodisp._engine.workspace import Workspace

MUTATIONS, MUTATIONS_PER_COMPONENT = 16, 4


def logistic(links, *, growth="1 - N/K", loss=0.05, per=None, **keys):
    trait = {"species": "N", "initial": 0.2, "min": 0.01, "max": 0.4}
    return build_model(
        landscape={"patches": 7, "links": links},
        parameters={"K": [3, 1, 2, 5, 1.5, 4, 2.5]},
        species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": "m", "loss": loss}]}},
        traits={"m": trait | ({"per": per} if per else {})},
        **keys,
    )


def predators():
    return build_model(
        landscape={"patches": 2},
        parameters={"K": [9, 7]},
        species={
            "R": {"growth": "1 - R/K - N/(3 + R)", "initial": 2},
            "N": {"growth": "0.6*R/(3 + R) - 0.2", "initial": 3, "moves": [{"rate": "m"}]},
        },
        traits={"m": {"species": "N", "initial": 0.5, "min": 0.3, "max": 1}},
    )


MODELS = {
    "chain": lambda: logistic("chain"),
    "one way": lambda: logistic({"matrix": np.eye(7, k=1)}),
    "rates per link": lambda: logistic("all", loss=0, per="link"),
    "generations": lambda: logistic("chain", growth="exp(1 - N/K)", time="discrete"),
    "cycle of generations": lambda: logistic("ring", growth="exp(2.2*(1 - N/K))", time="discrete"),
    "forced cycle": lambda: load_model("seasons"),
    "free cycle": predators,
    "food chain": lambda: load_model("travel-loss"),
    "two traits": lambda: load_model("travel-loss-three"),
    "stages": lambda: load_model("mayflies"),
    "stages in generations": lambda: load_model("perennial"),
    "totals": lambda: load_model("niches"),
    "sites and a pool": lambda: load_model("soft-selection"),
}
CYCLES = ["cycle of generations", "forced cycle", "free cycle"]
LIFE_CYCLES = ["stages", "stages in generations", "sites and a pool"]
EQUILIBRIA = ["one way", "generations", "food chain", "totals", *LIFE_CYCLES]

SPARSE = {"most_always_dense": 0, "dense_advantage": 0}
# For each limit: the value that chooses the other method, the models to try it on, and the limits
# that must be changed with it before it can have any effect.
SWITCHES = {
    "most_always_dense": (0, [*EQUILIBRIA, "free cycle"], {"dense_advantage": 0}),
    "dense_advantage": (0, ["chain"], {"most_always_dense": 0}),
    "most_unordered": (0, ["chain", "one way"], SPARSE),
    "least_large": (0, ["chain", *EQUILIBRIA, "forced cycle"], {}),
    "most_for_routh": (0, ["food chain"], {}),
    "most_for_all_eigenvalues": (0, EQUILIBRIA, {}),
    "most_for_fine_steps": (0, ["food chain", "generations", "free cycle"], {}),
    "most_for_cycle_matrix": (0, CYCLES, {}),
    "most_for_recorded_cycle": (0, ["forced cycle", "free cycle"], {}),
    "most_for_monodromy": (0, CYCLES, {}),
    "most_dense": (0, ["cycle of generations"], {"most_for_monodromy": 0}),
    "least_for_mixture": (0, ["rates per link"], {}),
    "most_for_mixture": (0, ["rates per link"], {"least_for_mixture": 0}),
    "most_preallocated": (0, ["food chain"], {"most_for_all_eigenvalues": 0}),
    "most_kept_weights": (0, ["totals", "sites and a pool"], {}),
    "least_interruptible": (0, ["food chain"], {}),
    "most_for_selection_matrix": (0, ["two traits"], {}),
    "most_for_dense_refinement": (0, ["food chain", "generations"], {}),
    "most_cost_for_thorough_search": (0, ["food chain", "totals"], {}),
    "most_cost_for_moderate_search": (0, ["two traits"], {"most_cost_for_thorough_search": 0}),
    "most_cost_for_dense_scan": (0, ["food chain", "two traits"], {}),
}
# These change which random numbers are drawn, and so are tested by distribution. Each comes with
# the rate of mutation at which it holds.
DRAWS = {"most_drawn_singly": 0.0, "most_drawn_singly_with_mutation": 1e-9}


def answers(model):
    """Words that must be the same, and numbers that must be close."""
    ecology, attractor = Ecology(model), find_equilibrium(model)
    state = ecology.settle(ecology.founders())
    resident, parent = ecology.environment(state), ecology.workspace.mutation.evolving[0]
    mutants = np.tile(model.initial_strategy, (2, 1))
    mutants[:, 0] *= [0.9, 1.1]
    fitness = resident.fitness(parent, mutants).value
    outcome, end = resident.contest(parent, mutants[fitness.argmax()], fitness.max())
    evolver = Evolver(model)
    mutations = MUTATIONS + MUTATIONS_PER_COMPONENT * len(model.initial_strategy)
    lineage = evolver.advance(evolver.found(), np.random.SeedSequence(1), mutations)
    is_quick = len(model.initial_strategy) <= 2 and state.kind == "equilibrium"
    strategies = find_ess(model).strategies if is_quick or model.forced else []
    words = {
        "attractor": (attractor.kind, state.kind),
        "contest": (outcome, end.kind),
        "invaders": lineage.morphs.birth.tolist(),
        "outcomes": lineage.morphs.outcome.tolist(),
        "kinds": [one.kind for one in strategies],
    }
    numbers = {
        "densities": np.concatenate(list(attractor.densities.values())),
        "period": np.array([state.period]),
        "fitness": fitness,
        "gradient": resident.gradient(parent).net.value,
        "contest": ecology.environment(end).summary().density,
        "run": lineage.communities.effective,
        "ess": np.array([list(one.traits.values()) for one in strategies]),
    }
    return words, numbers


@cache
def tried(name, **limits):
    """A model's answers, and the traces that the methods leave even where they change no bit."""
    call, traces = Workspace.call, []

    def traced_call(space, state, work, **options):
        def traced(system):
            result, stability = work(system), space.search.relaxation.stability
            room = len(system.community.morphs), len(system.community.morphs[0].weights)
            in_main_thread = threading.current_thread() is threading.main_thread()
            traces.append((stability.searched, stability.real[0], *room, in_main_thread))
            return result

        return call(space, state, traced, **options)

    with overridden(**limits), patch.object(Workspace, "call", traced_call):
        words, numbers = answers(MODELS[name]())
    return words, numbers, (traces, [one.tobytes() for one in numbers.values()])


def assert_same_answers(name, limits):
    (words, numbers, _), (wanted_words, wanted, _) = tried(name, **limits), tried(name)
    assert words == wanted_words
    for key, values in wanted.items():
        # On a cycle the large gradient is a difference of fitness, over a twentieth of a step.
        differenced = name in CYCLES and "most_for_monodromy" in limits
        close = (1e-5 if differenced and key in ("gradient", "ess") else 1e-6) * abs(values).max(
            initial=0
        )
        assert numbers[key] == pytest.approx(values, abs=close), key


def test_every_limit_of_the_policy_is_tried():
    assert {*SWITCHES, *DRAWS} == set(DEFAULTS)


@pytest.mark.parametrize(
    ("limit", "name"),
    [(limit, name) for limit, (_, names, _) in SWITCHES.items() for name in names],
)
def test_the_other_method_gives_the_same_answers(limit, name):
    value, _, others = SWITCHES[limit]
    assert_same_answers(name, others | {limit: value})


@pytest.mark.parametrize("limit", SWITCHES)
def test_changing_a_limit_changes_the_method(limit):
    value, names, others = SWITCHES[limit]
    changed = others | {limit: value}
    assert any(tried(name, **changed)[2] != tried(name, **others)[2] for name in names)


@pytest.mark.parametrize("name", MODELS)
def test_all_large_methods_together_give_the_same_answers(name):
    limits = {limit: value for limit, (value, _, _) in SWITCHES.items()}
    # These two would take away other methods' work, instead of adding their own.
    del limits["most_dense"], limits["most_for_mixture"]
    if name in CYCLES:  # with many traits on a cycle, theory declines to tell a point's kind
        del limits["most_for_selection_matrix"]
    assert_same_answers(name, limits)


@pytest.mark.parametrize("limit", DRAWS)
def test_sites_filled_singly_or_by_morph_give_each_morph_its_expected_share(limit):
    """Half the founders are of a morph that leaves more, and so loses more on the way."""
    model = load_model("islands").with_settings(mutation_rate=DRAWS[limit])
    patches, sites, leaving = 500, 4, np.array([0.2, 0.9])
    start = founders(model, model.initial_densities, stream(1, "draws"), stream(1, "noise"))
    morphs = Ancestry(
        np.arange(2), np.zeros(2, int), np.array([-1, 0]), np.zeros(2), leaving[:, None]
    )
    homes = np.repeat(np.arange(patches), 2)
    groups = Survivors(np.tile([0, 1], patches), homes, np.full(len(homes), sites // 2))

    def second_morph_by_patch(**limits):
        with overridden(**limits):
            simulator = Simulator(model, mutating=True)
            simulator.start(replace(start, ancestry=morphs, groups=groups, mutations=1))
            simulator.run(1)
        born = simulator.present().groups
        return np.bincount(born.compartment, born.count * (born.morph == 1), patches)

    arriving = 1 - 0.2 * leaving
    share = arriving[1] / arriving.sum()
    mean, variance = sites * share, sites * share * (1 - share)
    singly, by_morph = second_morph_by_patch(), second_morph_by_patch(**{limit: 0})
    assert (singly != by_morph).any()
    for numbers in (singly, by_morph):
        assert numbers.mean() == pytest.approx(mean, abs=3 * np.sqrt(variance / patches))
        assert numbers.var() == pytest.approx(variance, rel=3 * np.sqrt(2 / patches))


def test_an_override_ends_with_its_block_and_refuses_an_unknown_limit():
    with overridden(least_large=1), overridden(most_dense=2):
        assert (current_policy().least_large, current_policy().most_dense) == (1, 2)
    assert current_policy().least_large == DEFAULTS["least_large"]
    with pytest.raises(KeyError), overridden(largest=1):
        pass
