"""What `compare` says of a short run, against mutants, the ecology and a longer run."""

import evodisp

from ..mutants import Resident
from ..subject import IRREGULAR, Contradiction, text
from .coalitions import invader_of

_LONGER = (4, 20)  # times the mutations
_GAIN = 3e-3  # well above the gain that a verdict may pass over, at rates of order 1


def check(subject, draw):
    mutations = draw.one_of("mutations", [300, 1000])
    if subject.attractor.kind != "equilibrium" or subject.patches > 12:
        mutations //= 4
    verdict, last_morph = judged(subject, mutations)
    subject.count("run", verdict["verdict"] != "unresolved")
    yield from against_verdict(subject, verdict, last_morph)
    if "resume with more" in verdict["explanation"] and _seems_finished(verdict):
        yield from against_advice_to_resume(subject, verdict, mutations)


def judged(subject, mutations):
    """The verdict on one replicate, and the traits of the last morph that arose in it."""
    with evodisp.evolve(subject.model, mutations=mutations, workers=1, progress=False) as run:
        (verdict,) = run.compare(workers=1).to_dict()["replicates"]
        lineage = run.lineage()
    last = {label: float(lineage[label].iloc[-1]) for label in subject.trait_of if len(lineage)}
    return verdict, last


def against_verdict(subject, verdict, last_morph):
    name, explanation = verdict["verdict"], verdict["explanation"]
    said = f"a run is {name} ({explanation})"
    owners = [morph["species"] for morph in verdict["morphs"]]
    if (
        (name == "at_ess" and (verdict["invader"] or "still invades" in explanation))
        or (name == "at_local_ess" and not verdict["invader"])
        or (name == "branched" and len(owners) == len(set(owners)))
    ):
        yield Contradiction("a verdict against its own fields", said)
    if "The replicate failed" in explanation:
        yield Contradiction("a replicate fails", said)
    if "From the start" in explanation and subject.is_alive(subject.attractor):
        details = f"{said}, and equilibrium says {subject.attractor.kind}"
        yield Contradiction("a run's resident is called lost, but lives", details)
    elif name == "extinct" and "suicide" in explanation and len(set(owners)) <= 1:
        yield from _against_suicide(subject, said, last_morph)
    is_final = name == "at_ess" or (name == "branched" and "resume" not in explanation)
    if is_final and not verdict["invader"]:
        evolving = [morph for morph in verdict["morphs"] if morph["traits"]]
        morphs = [subject.flat(morph["traits"]) for morph in evolving]
        shares = [morph["share"] for morph in evolving if morph["species"] == "N"]
        least = 0.03 if verdict["attractor"] in IRREGULAR else _GAIN
        if why := invader_of(subject, morphs, least, shares):
            yield Contradiction("the end of a run is invaded", f"{said}, but {why}")
    if is_final and name == "branched":
        subject.count("coalition", verdict["coalition"])
    if name == "at_ess":
        yield from _against_the_list(subject, verdict, said)


def _against_suicide(subject, said, last_morph):
    """A morph that lives from every start, however rare, cannot have died out."""
    if any(value != value for value in last_morph.values()):
        return  # another species evolves too, whose traits are not in this row
    starts = [
        *subject.starts(last_morph),
        dict.fromkeys(subject.compartments, [1e-8] * subject.patches),
    ]
    if all(Resident(subject, last_morph, start).is_alive for start in starts):
        details = f"{said}, but {text(last_morph)} lives from every start"
        yield Contradiction("a run's resident is called lost, but lives", details)


def _against_the_list(subject, verdict, said):
    theory = subject.flat(verdict["theory"])
    if len(theory) != 1 or verdict["attractor"] in IRREGULAR:
        return
    ((label, value),) = theory.items()
    for strategy in subject.singular["strategies"]:
        gap = abs(subject.flat(strategy["traits"])[label] - value)
        is_same = gap < 1e-5 * subject.yardstick(label, value)
        if is_same and strategy["kind"] != "ess" and not subject.has_several_attractors(theory):
            yield Contradiction("compare and ess differ", f"{said}; ess: {strategy['kind']}")


def _seems_finished(verdict):
    """Whether a longer run is worth its cost: nothing invades, or the morphs are several."""
    return not verdict["invader"] or len(verdict["morphs"]) > 1 or verdict["distance"] < 0.01


def against_advice_to_resume(subject, verdict, mutations):
    before = subject.flat(verdict["effective"])
    for factor in _LONGER:
        later, _ = judged(subject, factor * mutations)
        if "resume with more" not in later["explanation"] or None in (
            verdict["distance"],
            later["distance"],
        ):
            return
        after = subject.flat(later["effective"])
        moved = max(abs(after[k] - x) / subject.yardstick(k, x) for k, x in before.items())
        if moved > 0.01 or later["distance"] < 0.9 * verdict["distance"]:
            return
    yield Contradiction(
        "more mutations are advised, and change nothing",
        f"after {mutations} and after {factor * mutations} mutations: {later['explanation']}",
    )
