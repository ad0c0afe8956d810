"""What `invade` says, against itself, against simulation and among individuals."""

import numpy as np

import evodisp

from ..communities import can_hold, community, shared_out
from ..mutants import ERRORS
from ..simulations import Simulation
from ..subject import IRREGULAR, Contradiction, text

_INDIVIDUALS = 400  # in the mean patch: so many that neither kin nor drift favours a mutant


def some_mutant(subject, draw):
    """A near or a far mutant in one component, or one on a bound."""
    label = draw.one_of("mutant's trait", list(subject.trait_of))
    trait, own = subject.trait_of[label], subject.initial_traits[label]
    near = own + draw.number("near mutant", -0.3, 0.3) * subject.yardstick(label, own)
    far = draw.number("far mutant", trait.min, min(trait.max, 3))
    value = (near, far, trait.min)[draw.one_of("mutant", {0: 3, 1: 4, 2: 1.5})]
    return {label: subject.shifted(label, float(f"{value:.3g}"), 0)}


def check(subject, draw):
    mutant = some_mutant(subject, draw)
    contest = evodisp.invade(subject.model, mutant)
    subject.count("invade", contest.outcome != "unresolved")
    yield from against_contest(subject, mutant, contest)


def against_contest(subject, mutant, contest):
    said = f"invade says that {text(mutant)} {contest.outcome}, with fitness {contest.fitness}"
    if contest.before != subject.attractor.kind:
        details = f"its resident is {contest.before}, and equilibrium says {subject.attractor.kind}"
        yield Contradiction("invade and equilibrium differ", details)
    if contest.outcome == "unresolved":
        return
    invades = contest.outcome in ("replaces", "coexists")
    stays, arrives = contest.resident.any(), contest.mutant.any()
    fits = {"coexists": stays and arrives, "replaces": not stays}.get(contest.outcome, not arrives)
    if not fits or (invades and contest.fitness is not None and contest.fitness <= 0):
        ends = f"{contest.resident.sum():.3g} residents and {contest.mutant.sum():.3g} mutants"
        yield Contradiction("an outcome against its own figures", f"{said}, and leaves {ends}")
    if invades and not {contest.before, contest.after} & set(IRREGULAR):
        followed = evodisp.invade(subject.model, mutant, contest="integrate")
        if followed.outcome not in (contest.outcome, "unresolved"):
            details = f"{said}, but with contest = integrate it {followed.outcome}"
            yield Contradiction("the shortcut changes a contest", details)


def check_by_simulation(subject, draw):
    mutant = some_mutant(subject, draw)
    yield from against_simulated_contest(subject, mutant, evodisp.invade(subject.model, mutant))


def against_simulated_contest(subject, mutant, contest):
    """Resident and mutant are simulated as two species, from where the resident settled."""
    own = {k: v for k, v in subject.initial_traits.items() if subject.trait_of[k].species == "N"}
    if contest.species != "N" or not can_hold(subject, [own]) or subject.model.stochastic:
        return
    if contest.outcome in ("unresolved", "neutral") or abs(contest.fitness or 0) < 2e-3:
        return
    alone = Simulation(subject.model, subject.compartments, 4)
    if alone.stopped or not alone.is_steady or not subject.is_alive(subject.attractor):
        return
    both, traits = community(subject, [own, own | mutant])
    model = both.resident(traits, shared_out(alone.end, [1, 1e-4]))
    rows = [[name.startswith(f"N_{k}") for name in both.compartments] for k in (0, 1)]
    claimed = [bool(contest.resident.sum() > 1e-3), bool(contest.mutant.sum() > 1e-3)]
    if claimed != [contest.resident.any(), contest.mutant.any()]:
        return  # one of them is too rare to tell from none
    for length in (4, 40):
        played = Simulation(model, both.compartments, length)
        if played.stopped or (living := [bool(played.holds(row)) for row in rows]) == claimed:
            return
    if played.is_steady and contest.after not in IRREGULAR:
        yield Contradiction(
            "another outcome than a simulation's",
            f"invade says that {text(mutant)} {contest.outcome}, with fitness {contest.fitness:.3g}"
            f", but as two species resident and mutant live on: {living}",
        )


def check_establishment(subject, draw):
    if not subject.is_alive(subject.attractor) or subject.patches > 6:
        return
    # The mutant that declines most slowly is the likeliest to be taken for established.
    label = draw.one_of("mutant's trait", list(subject.trait_of))
    trait = subject.trait_of[label]
    values = np.linspace(trait.min, min(trait.max, 3), 10)
    fitness = evodisp.fitness_landscape(subject.model, trait=label, values=values).fitness
    density = subject.attractor.densities[trait.species].mean()
    if not (fitness < -0.01).any() or density < 0.01:
        return
    mutant = {label: values[np.where(fitness < -0.01, fitness, -np.inf).argmax()]}
    model = subject.model.with_settings(precision=0.1)
    contest = evodisp.invade(model, mutant, individuals=np.ceil(_INDIVIDUALS / density))
    subject.count("establishment", contest.establishment is not None)
    yield from against_establishment(mutant, contest)


def against_establishment(mutant, contest):
    if contest.establishment is None or contest.fitness + ERRORS * contest.error > -0.01:
        return
    if contest.establishment - 3 * contest.establishment_error > 1 / _INDIVIDUALS:
        yield Contradiction(
            "a chance to establish beside a negative fitness",
            f"{text(mutant)} has fitness {contest.fitness:.3g}, and among {_INDIVIDUALS} to a "
            f"patch a chance of {contest.establishment:.3g} ± {contest.establishment_error:.2g}",
        )
