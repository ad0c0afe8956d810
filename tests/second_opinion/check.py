"""Hold evodisp's claims to brute force. Each check yields its evidence against a claim."""

from itertools import combinations

import numpy as np

from .fitness import Fitness
from .residents import ABSENT, Community, settle
from .search import fittest, fittest_anywhere, fittest_nearby

# An endpoint within 0.01 of an ESS leaves a mutant a fitness of about 0.01² times the per-capita
# rates. Those are of order 1 here, and a factor of 10 allows for their spread and for curvature.
INVADES = 1e-3
# Growth may differ as much between the patches of an endpoint that is called ideal free.
UNEQUAL_GROWTH = 1e-3
# Theory's points are exact, so only numerical error excuses an invader of those.
ERROR_AT_REST = 1e-9
ERROR_ON_AN_ORBIT = 1e-7
ROUNDING = 1e-13
# A distant mutant magnifies any error in a point whose neighbours are neutral.
INVADES_THEORY_FROM_AFAR = 1e-6
# A reported fitness must match to within the sum of these.
FITNESS_RELATIVE = 0.01
FITNESS_ABSOLUTE = 1e-5

# Distances, in mutational steps.
NEARBY = 1.0
CLOSE = 0.3
CLOSEST = 0.03
SLOPE_SPACING = 1e-3
# A slope of fitness per step beyond this is directional selection.
DIRECTIONAL = 1e-5

# A valley is sought at these fractions of the way from one morph to another, and of the way back.
PART_OF_THE_WAY = np.geomspace(1e-3, 0.5, 10)

# A morph occupies a patch that holds this share of it.
OCCUPIED = 1e-3
# Coexistence must survive a change of this much in each density.
DISTURBANCE = 0.1
# A morph that falls below this share of its reported density is being lost.
KEPT = 0.01


def against_replicate(case, claim, members):
    """Evidence against one replicate of `compare`, whose `run.community` is `members`.

    It concerns the final community. How the run came there is left to `course`.
    """
    verdict, invader = claim["verdict"], claim.get("invader")
    claims_a_state = verdict in {"at_ess", "at_local_ess", "branched"}
    if verdict in {"extinct", "unresolved"}:
        return
    if not (claims_a_state or invader or claim["ideal_free"]):
        return
    community, densities = read_community(case, members)
    attractor = settle(community, densities)
    species = evolving_species(attractor)
    if len(species) < sum(bool(one.traits) for one in case.species):
        yield f"{verdict}, but an evolving species dies out"
        return
    if verdict == "at_ess":
        best = fittest(map(fittest_anywhere, species))
        if best.fitness > INVADES:
            yield f"at_ess, but {best}"
        if invader:
            yield f"at_ess, but it names the invader {invader}"
    if verdict == "at_local_ess":
        best = fittest(fittest_nearby(fitness, NEARBY) for fitness in species)
        if best.fitness > INVADES:
            yield f"at_local_ess, but nearby {best}"
        if not invader:
            yield "at_local_ess, but it names no invader"
    if verdict == "branched":
        yield from against_coexistence(community, densities)
        yield from against_branched(attractor, claim)
    if invader:
        yield from against_invader(species, case.by_label(invader["traits"]), invader["fitness"])
    if claim["ideal_free"]:
        yield from against_ideal_free(attractor)


def against_strategy(case, claim):
    """Evidence against one strategy of `find_ess`."""
    kind = claim["kind"]
    if kind not in {"ess", "branching"} and not claim["ideal_free"]:
        return
    attractor = resident_attractor(case, case.by_label(claim["traits"]))
    species = evolving_species(attractor)
    if kind == "ess":
        for fitness in species:
            yield from against_ess(fitness, everywhere=claim["invader"] is None)
    if kind == "branching":
        yield from against_branching(species)
    if claim.get("coalition") and not case.may_cycle:
        yield from against_coalition(case, claim["coalition"], claim.get("coalition_invader"))
    if claim["ideal_free"]:
        yield from against_ideal_free(attractor)


def resident_attractor(case, traits):
    """The attractor of one morph of each species, with these values by label."""
    morphs = [np.array([[traits[label] for label in one.labels]]) for one in case.species]
    return settle(Community(case, morphs), case.initial)


def read_community(case, members):
    """The community in a table of `run.community`, and its densities."""
    rows = [members[members["species"] == one.name] for one in case.species]
    morphs = [own[one.labels].to_numpy(float) for one, own in zip(case.species, rows, strict=True)]
    densities = [densities_in(own, one) for one, own in zip(case.species, rows, strict=True)]
    return Community(case, morphs), np.concatenate(densities)


def densities_in(rows, species):
    columns = [f"{species.name}.{stage}[" for stage in species.stages] or ["density["]
    return np.hstack([rows.filter(like=name).to_numpy(float) for name in columns])


def evolving_species(attractor):
    """The fitness of mutants, for each living species that has traits."""
    totals = attractor.community.totals(attractor.densities[0]).sum(axis=1)
    return [
        Fitness(attractor, index)
        for index, species in enumerate(attractor.community.case.species)
        if species.traits and totals[index] > ABSENT
    ]


def own_fitness(fitness):
    """That of the one resident: 0 but for numerical error, which its neighbours share."""
    return fitness(fitness.residents)[0]


def numerical_error(attractor):
    """The fitness that cannot be told from 0."""
    return (ERROR_AT_REST if attractor.rests else ERROR_ON_AN_ORBIT) + attractor.drift


def against_ess(fitness, *, everywhere):
    error = numerical_error(fitness.attractor)
    own = own_fitness(fitness)
    close = fittest_nearby(fitness, CLOSE)
    if close.fitness - own > error:
        # Invaders that start only some way off leave a local ESS standing. True neighbours gain
        # in proportion to their distance or to its square, and its cube is the lenient bound.
        closest = fittest_nearby(fitness, CLOSEST)
        if closest.fitness - own > (close.fitness - own) * (CLOSEST / CLOSE) ** 3:
            yield f"ess, but nearby {close}"
            return
    if everywhere:
        best = fittest_anywhere(fitness)
        if best.fitness - own > INVADES_THEORY_FROM_AFAR + error:
            yield f"ess with no invader, but {best}"


def against_branching(species):
    gains = [fittest_nearby(fitness, NEARBY).fitness - own_fitness(fitness) for fitness in species]
    if max(gains, default=0) < ROUNDING:
        yield "branching, but no nearby mutant invades"
    for fitness in species:
        for label, slope in directional_slopes(fitness).items():
            yield f"branching, but fitness has the slope {slope:.3g} per step in {label}"


def coalition_attractor(case, members):
    """The attractor of a coalition, which evodisp gives as the traits of each member."""
    members = [case.by_label(member) for member in members]
    morphs = [
        np.array([[m[label] for label in one.labels] for m in members if one.labels[0] in m])
        if one.traits
        else np.empty((1, 0))
        for one in case.species
    ]
    community = Community(case, morphs)
    counts = np.bincount(community.owners)[:, None]
    return settle(community, (case.initial / counts)[community.owners])


def against_coalition(case, members, invader=None):
    """Where branching is said to end, every member lasts, and none has a fitter neighbour.

    A distant mutant may invade only if one is named as the `invader`.
    """
    attractor = coalition_attractor(case, members)
    sizes = attractor.mean(attractor.densities).sum(axis=1)
    if sizes.min() < ABSENT:
        yield f"the coalition {members} loses its member {sizes.argmin()}"
        return
    species = evolving_species(attractor)
    for fitness in species:
        own = fitness(fitness.residents).max() + attractor.drift
        if (best := fittest_nearby(fitness, CLOSEST)).fitness - own > ERROR_ON_AN_ORBIT:
            yield f"the coalition {members} is no end: {best}"
        elif not invader:
            best = fittest_anywhere(fitness)
            if best.fitness - own > INVADES_THEORY_FROM_AFAR:
                yield f"the coalition {members} names no invader, but {best}"
    if invader:
        yield from against_invader(species, case.by_label(invader["traits"]), invader["fitness"])


def against_branched(attractor, claim):
    """Selection must keep the morphs apart, however they arose and however close they are.

    Morphs that lie outside their coalition may have no valley between them until they reach it.
    """
    case, coalition = attractor.community.case, claim.get("coalition")
    if max(map(len, attractor.community.morphs)) < 2:
        yield "branched, but no species has two morphs"
    elif not (
        has_valley(attractor) or (coalition and has_valley(coalition_attractor(case, coalition)))
    ):
        yield "branched, but no fitness valley parts any two morphs"
    if "evolution has finished" in claim.get("explanation", "").lower():
        best = fittest(map(fittest_anywhere, evolving_species(attractor)))
        if best.fitness > INVADES:
            yield f"branched and finished, but {best}"


def has_valley(attractor):
    """Whether some mutant between two morphs of a species does worse than both."""
    fractions = np.concatenate([PART_OF_THE_WAY, 1 - PART_OF_THE_WAY])[:, None]
    for fitness in evolving_species(attractor):
        for pair in map(np.array, combinations(fitness.residents, 2)):
            first, second = fitness.species.to_steps(pair)
            between = fitness.in_steps(first + fractions * (second - first))
            if between.min() < fitness(pair).min() - numerical_error(attractor):
                return True
    return False


def directional_slopes(fitness):
    """The slope in each trait, away from its bounds, that gains one way and loses the other."""
    species = fitness.species
    centre = species.to_steps(fitness.residents[0])
    low, high = species.bounds_in_steps()
    inside = (centre - SLOPE_SPACING > low) & (centre + SLOPE_SPACING < high)
    offsets = SLOPE_SPACING * np.eye(len(centre))
    own = own_fitness(fitness)
    up = (fitness.in_steps(centre + offsets) - own) / SLOPE_SPACING
    down = (fitness.in_steps(centre - offsets) - own) / SLOPE_SPACING
    directional = inside & (up * down < 0) & (np.minimum(abs(up), abs(down)) > DIRECTIONAL)
    return {species.labels[index]: up[index] for index in np.flatnonzero(directional)}


def against_invader(species, traits, reported):
    measured = [
        fitness(np.array([[traits[label] for label in fitness.species.labels]]))[0]
        for fitness in species
        if set(fitness.species.labels) <= set(traits)
    ]
    nearest = min(measured, key=lambda value: abs(value - reported), default=np.nan)
    allowed = FITNESS_ABSOLUTE + FITNESS_RELATIVE * abs(reported)
    if not (reported > 0 and abs(nearest - reported) <= allowed):
        yield f"the invader {traits} has fitness {nearest:.6g}, not {reported:.6g}"


def against_coexistence(community, densities):
    rng = np.random.default_rng(0)
    disturbed = densities * (1 + DISTURBANCE * rng.uniform(-1, 1, densities.shape))
    attractor = settle(community, disturbed)
    kept = attractor.mean(attractor.densities).sum(axis=1) / densities.sum(axis=1)
    if kept.min() < KEPT:
        yield f"branched, but morph {kept.argmin()} falls to {kept.min():.2g} of its density"


def against_ideal_free(attractor):
    community = attractor.community
    growth = community.growth(attractor.densities, attractor.times[:, None, None])
    growth = attractor.mean(np.log(growth) if community.case.discrete else growth)
    densities = attractor.mean(attractor.densities)
    occupied = densities >= OCCUPIED * densities.sum(axis=1, keepdims=True)
    shortfall = np.where(occupied, growth, -np.inf).max(axis=1, keepdims=True) - growth
    for index, species in enumerate(community.case.species):
        own = community.owners == index
        if species.traits and densities[own].sum() > ABSENT:
            gain = np.average(shortfall[own], weights=densities[own])
            if gain > UNEQUAL_GROWTH:
                yield f"ideal_free, but the average {species.name} would gain {gain:.3g} elsewhere"
