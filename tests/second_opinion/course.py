"""Hold the verdicts that describe a run's course, `extinct` and `cycling`, to brute force.

The run's tables say which morphs lived when. What those morphs do comes from our own equations.
"""

import numpy as np
from scipy.signal import find_peaks

from .check import against_invader, evolving_species, read_community
from .residents import ABSENT, Community, long_after, settle

# A mutant starts with this share of its parent's density, as it does in a run.
INOCULUM = 1e-4
# A trait has turned where it goes back by this many mutational steps.
TURN = 4
# Two whole cycles have this many turns.
FEWEST_TURNS = 4
# A cycle is dying down if the second half of the run keeps less than this share of the range
# that the quarter before it had.
UNDAMPED = 0.5
# Of the mutants that carried a trait through one swing, this many are measured again.
MUTANTS_IN_A_SWING = 3


def against_course(case, claim, run):
    """Evidence against the verdict on the one replicate of `run`."""
    if claim["verdict"] == "extinct":
        yield from against_extinction(case, claim["explanation"], run)
    if claim["verdict"] == "cycling":
        yield from against_cycling(case, run)


def against_extinction(case, explanation, run):
    """Play the last contest again or, if no mutant ever invaded, follow the founders."""
    last = run.lineage(0).iloc[-1]
    if last["birth"] == 0:
        traits = [np.array([[trait.initial for trait in one.traits]]) for one in case.species]
        community, densities = Community(case, traits), case.initial
    else:
        members = run.community(0, mutation=int(last["birth"]) - 1)
        if lost := lost_species(*read_community(case, members)):
            yield f"extinct, but {lost} would have died out without the last mutant"
            return
        yield from against_mutant(case, run, last)
        community, densities = read_community(case, with_mutant(members, last))
    lost = lost_species(community, densities)
    if not lost:
        settle(community, long_after(community, densities))  # A slow decline is left unchecked.
        yield "extinct, but every evolving species lives on"
        return
    survivors = set(run.community(0).query("share > 0")["species"])
    reported = [one.name for one in case.species if one.traits and one.name not in survivors]
    if lost != reported:
        yield f"extinct, but it is {lost} that dies out, and not {reported}"
    if last["birth"] > 0:
        cause = "suicide" if last["species"] in lost else "exclusion"
        if cause not in explanation:
            yield f"extinct by {cause}, but the explanation is: {explanation}"


def lost_species(community, densities):
    """The names of the evolving species that die out from these densities."""
    totals = community.totals(long_after(community, densities)).sum(axis=1)
    pairs = zip(community.case.species, totals, strict=True)
    return [species.name for species, total in pairs if species.traits and total < ABSENT]


def with_mutant(members, mutant):
    """A table of `run.community`, joined by a rare mutant from a row of `run.lineage`."""
    (parent,) = np.flatnonzero(members["morph"] == mutant["parent"])
    joined = members.iloc[[*range(len(members)), parent]].reset_index(drop=True)
    for column in members.columns.drop(["morph", "species", "share"]):
        if column in mutant:
            joined.loc[len(members), column] = mutant[column]
        else:
            joined.loc[len(members), column] *= INOCULUM
    return joined


def against_mutant(case, run, mutant):
    """A row of `run.lineage` must invade the community that it met, with the fitness it lists."""
    members = run.community(0, mutation=int(mutant["birth"]) - 1)
    attractor = settle(*read_community(case, members))
    (species,) = (one for one in case.species if one.name == mutant["species"])
    traits = {label: float(mutant[label]) for label in species.labels}
    yield from against_invader(evolving_species(attractor), traits, mutant["fitness"])


def against_cycling(case, run):
    """Some trait must swing to the end of the run, and selection must drive it both ways."""
    trajectory, objections = run.trajectory(0), []
    # The table has a row for each contest. Here each mutation has one, so that a rest has length.
    rows = np.searchsorted(trajectory["mutation"], np.arange(run.model.run.mutations + 1), "right")
    for species in case.species:
        for trait in species.traits:
            course = trait.to_steps(trajectory[trait.label].to_numpy())[rows - 1]
            evidence = list(against_swings(course)) or list(
                against_last_cycle(case, run, species, turns_in(course))
            )
            if not evidence:
                return
            objections.append(f"{trait.label}: {evidence[0]}")
    yield f"cycling, but {'; '.join(objections)}"


def turns_in(course):
    """The mutations at which a trait, measured in steps, has its peaks and troughs."""
    return np.sort(
        np.concatenate([find_peaks(way * course, prominence=TURN)[0] for way in (1, -1)])
    )


def against_swings(course):
    """A trait's value after each mutation, in steps, must keep turning back, and by as much."""
    turns, half = turns_in(course), len(course) // 2
    if len(turns) < FEWEST_TURNS:
        yield f"it turns only {len(turns)} times"
    elif turns[-1] < half:
        yield f"it last turns at mutation {turns[-1]} of {len(course) - 1}"
    elif (late := np.ptp(course[half:])) < UNDAMPED * (early := np.ptp(course[half // 2 : half])):
        yield f"its swings die down, from {early:.3g} steps to {late:.3g}"


def against_last_cycle(case, run, species, turns):
    """The mutants of the last rise and of the last fall must be ones that selection favours."""
    lineage = run.lineage(0)
    own = lineage[lineage["species"] == species.name]
    for start, end in (turns[-3:-1], turns[-2:]):
        swing = own[own["birth"].between(start, end)]
        step = max(1, len(swing) // MUTANTS_IN_A_SWING)
        for _, mutant in swing.iloc[step // 2 :: step].head(MUTANTS_IN_A_SWING).iterrows():
            yield from against_mutant(case, run, mutant)
