"""Experiments I to VI of DeAngelis et al. (2011), on the three patches of their table B1."""

from itertools import groupby

import numpy as np
import pytest
from deangelis_2011 import EXPERIMENTS, PRINTED, THREE, experiment_vi, rates
from known import catalog_model

import evodisp

# From table B1: the densities that the predator pins, and the share of travellers that survive.
FORAGERS = np.array([0.09 / (0.5 * 0.006), 0.1 / (0.55 * 0.008), 0.105 / (0.6 * 0.0055)])
SURVIVAL = np.array([[1, 0.97, 0.98], [0.97, 1, 0.99], [0.99, 1, 1]])
WORTH = SURVIVAL[:, 0]  # reproductive values at the ESS


def outcome(experiment, factor):
    """Of the experiment's contest, with the varied rate at `factor` times the ESS's."""
    resident, mutant, varied = EXPERIMENTS[experiment]
    traits = rates(mutant) | {varied: rates(factor)[varied]}
    return evodisp.invade(catalog_model(THREE, **rates(resident)), traits).outcome


@pytest.mark.parametrize(("experiment", "side"), [("I", -1), ("II", 1), ("III", 1)])
def test_a_mutant_that_fails_comes_to_coexist_only_beyond_the_ess(experiment, side):
    found = [outcome(experiment, 1 + side * step) for step in (-0.05, 0, 0.1, 0.2)]
    assert [kind for kind, _ in groupby(found)] == ["fails", "coexists"]
    assert found[1] == "fails"


@pytest.mark.parametrize(("experiment", "side"), [("IV", 1), ("V", -1)])
def test_with_one_rate_at_the_ess_the_other_decides_as_on_two_patches(experiment, side):
    found = [outcome(experiment, 1 + side * step) for step in (-0.051, -0.049, -1e-4, 1e-4)]
    assert found == ["fails", "replaces", "replaces", "coexists"]


def invasion_matrix(m21, m31):
    """At the ESS, where each patch's growth makes up for the worth that its emigrants lose."""
    moving = np.array([[0, 0.23, 0.21], [m21, 0, 0.2], [m31, 0, 0]])
    arrivals = (SURVIVAL * moving).T
    return arrivals - np.diag(WORTH @ arrivals / WORTH)


def crowding(factors):
    """The k in d(share)/dt = -k share^2, for a rare mutant. docs/papers.md derives it."""
    resident = invasion_matrix(*PRINTED)
    spread = np.linalg.svd(invasion_matrix(*PRINTED * factors))[2][-1]
    spread /= spread.sum()
    growth = resident @ spread / FORAGERS * FORAGERS.sum()
    return -(WORTH * spread) @ growth / (WORTH @ spread)


MUTANTS = [(1.01, 1.01), (0.9, 1), (1.1, 0.9), (0.5, 2)]


@pytest.mark.parametrize("factors", MUTANTS)
def test_a_rare_mutant_is_neutral_among_the_printed_rates(factors):
    contest = evodisp.invade(catalog_model(THREE, **rates(1)), rates(factors))
    assert contest.outcome == "neutral"


@pytest.mark.parametrize("start", [0.01, 0.9])
@pytest.mark.parametrize("factors", MUTANTS)
def test_it_dies_out_all_the_same_like_one_over_time(factors, start):
    k = crowding(factors)
    times, shares = experiment_vi(factors, start, until=3000 / k)
    assert (np.diff(shares) < 0).all()
    assert np.gradient(1 / shares, times)[-1] == pytest.approx(k, rel=2e-3)
