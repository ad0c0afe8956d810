"""A model against another that must give the same answers."""

import importlib.util

import evodisp

from .. import rewriting
from ..mutants import ERRORS
from ..subject import IRREGULAR, SETTLED, Contradiction, Subject, differ, text
from .contests import some_mutant
from .notes import owns_up

_LARGE_METHODS = {
    "most_always_dense": 0,
    "most_dense": 0,
    "most_unordered": 0,
    "least_large": 1,
    "most_for_routh": 0,
    "most_for_all_eigenvalues": 0,
    "most_for_fine_steps": 0,
    "most_for_cycle_matrix": 0,
    "most_for_recorded_cycle": 0,
    "most_for_monodromy": 0,
    "most_for_selection_matrix": 0,
    "most_for_dense_refinement": 0,
}


def another_scale(subject, _draw):
    def change(keys):
        if keys.get("scale") != "linear":
            return {"scale": "linear", "step": 0.02}
        is_positive = keys.get("min", 0) >= 0 and keys["initial"] > 0
        return {"scale": "log", "step": 0.05} if is_positive else {}

    document = rewriting.with_trait_keys(subject.document, change)
    if document != subject.document:
        yield from against_strategies("on another scale", subject, Subject(document))


def another_step(subject, draw):
    factor = draw.one_of("other step", [0.1, 4])
    document = rewriting.with_trait_keys(subject.document, lambda k: {"step": factor * k["step"]})
    yield from against_strategies("with another step", subject, Subject(document))


def another_start(subject, draw):
    def change(keys):
        lowest, highest = keys.get("min", 0), min(keys.get("max", 2), 2)
        return {"initial": lowest + draw.number("other start", 0.01, 0.9) * (highest - lowest)}

    document = rewriting.with_trait_keys(subject.document, change)
    yield from against_strategies("from another strategy", subject, Subject(document))


def another_seed(subject, draw):
    if subject.attractor.kind in IRREGULAR or subject.model.stochastic:
        run = {"seed": 2, "precision": draw.one_of("other precision", {0.2: 3, 0.6: 1})}
        other = Subject(subject.document | {"run": run})
        yield from against_equivalent("with another seed", subject, other, draw)


def other_units(subject, draw):
    factor = draw.one_of("unit", [1e6, 1e-6])
    other = Subject(rewriting.in_other_units(subject.document, factor))
    yield from against_equivalent("in other units", subject, other, draw, factor)


def vanishing_noise(subject, draw):
    if not subject.model.stochastic:
        other = Subject(rewriting.with_vanishing_noise(subject.document))
        yield from against_equivalent("with a vanishing noise", subject, other, draw)


def large_methods(subject, draw):
    if importlib.util.find_spec("evodisp._engine.policy") is None:
        return
    from evodisp._engine.policy import overridden

    mutant = some_mutant(subject, draw)
    with overridden(**_LARGE_METHODS):
        other = Subject(subject.document)
        _ = other.attractor, other.singular
        contest = evodisp.invade(other.model, mutant)
    yield from against_equivalent("by the large methods", subject, other, draw, contest=contest)


def against_equivalent(how, subject, other, draw, factor=1, contest=None):
    """The attractors, one contest and the singular strategies. The first difference is given."""
    ours, theirs = subject.attractor, other.attractor
    if "unresolved" in (ours.kind, theirs.kind) or ours.notes or theirs.notes:
        return
    is_settled = ours.kind in SETTLED
    if is_settled != (theirs.kind in SETTLED) or (
        is_settled and differ(ours, theirs, subject.compartments, factor)
    ):
        # Chance or a chaotic transient may decide between attractors, or when all die together.
        by_chance = subject.model.stochastic or "aperiodic" in (ours.kind, theirs.kind)
        if not (by_chance and (ours.kind != theirs.kind or subject.has_several_attractors({}))):
            totals = [ours.densities["N"].sum(), theirs.densities["N"].sum() / factor]
            details = f"{ours.kind} with N = {totals[0]:.6g}; {theirs.kind} with {totals[1]:.6g}"
            yield Contradiction(f"another attractor {how}", details)
        return
    mutant = some_mutant(subject, draw)
    first = evodisp.invade(subject.model, mutant)
    second = contest or evodisp.invade(other.model, mutant)
    if first.fitness is not None and second.fitness is not None:
        share = 0.01 if {first.before, second.before} & set(IRREGULAR) else 1e-4
        allowed = ERRORS * (first.error + second.error) + share * (abs(first.fitness) + 0.02)
        if abs(first.fitness - second.fitness) > allowed and abs(first.fitness) < 20:
            figures = [f"{one.fitness:.6g} ± {one.error:.2g}" for one in (first, second)]
            yield Contradiction(f"another fitness {how}", f"{text(mutant)}: {'; '.join(figures)}")
            return
    yield from against_strategies(how, subject, other)


def against_strategies(how, subject, other):
    lists = subject.singular, other.singular
    for name, (first, second) in (("before", lists), ("after", lists[::-1])):
        if why := missing_from(subject, first, second):
            yield Contradiction(f"other strategies {how}", f"only {name} the change: {why}")
            return


def missing_from(subject, ours, theirs):
    """In words, an attracting strategy of our list that theirs lacks, or gives another kind.

    A note may own up to a gap, and a list for several traits may have gaps anyway.
    """
    for strategy in ours["strategies"]:
        if not (strategy["attracting"] and strategy["isolated"]):
            continue
        traits = subject.flat(strategy["traits"])
        same = [one for one in theirs["strategies"] if _is_same_place(subject, strategy, one)]
        if same:
            is_wrong = all((one["kind"] == "ess") != (strategy["kind"] == "ess") for one in same)
        else:
            is_complete = len(traits) == 1 and not owns_up(theirs["notes"], *traits.values())
            is_wrong = is_complete and all(one["isolated"] for one in theirs["strategies"])
        if is_wrong and not subject.has_several_attractors(traits):
            listed = "; ".join(_described(subject, one) for one in theirs["strategies"]) or "none"
            return f"{_described(subject, strategy)}. The other list has {listed}"
    return None


def _described(subject, strategy):
    error = max(subject.flat(strategy["error"]).values(), default=0)
    return f"{strategy['kind']} at {text(subject.flat(strategy['traits']))} ± {error:.2g}"


def _is_same_place(subject, first, second):
    ours, theirs = subject.flat(first["traits"]), subject.flat(second["traits"])
    errors = [subject.flat(one["error"]) for one in (first, second)]
    is_irregular = {first["attractor"], second["attractor"]} & set(IRREGULAR)
    share, least = (0.01, 1e-3) if is_irregular else (1e-3, 1e-7)
    return all(
        abs(value - theirs[label])
        <= ERRORS * sum(one.get(label, float("inf")) for one in errors)
        + share * subject.yardstick(label, value)
        + least
        for label, value in ours.items()
    )
