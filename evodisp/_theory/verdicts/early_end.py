"""The verdict on a replicate that stopped before its mutations ran out."""

import math
from dataclasses import replace

import numpy as np

from evodisp._engine.lineage import Lineage
from evodisp._model.model import Model
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import attractor_text


def ended_early(model: Model, seen: Verdict, lineage: Lineage) -> Verdict:
    if lineage.stop == "error":
        return replace(seen, explanation=f"The replicate failed: {lineage.message}")
    when = f"After mutation {lineage.mutations}" if lineage.mutations else "From the start"
    text = f"{when} the resident {attractor_text(lineage.stop)}."
    if lineage.stop == "extinct" and lineage.mutations:
        text = f"{when} {_cause_of_extinction(model, lineage)}"
    effective = lineage.communities.effective
    known = effective[np.isfinite(effective).all(axis=1)]
    return replace(
        seen,
        verdict="extinct" if lineage.stop == "extinct" else "unresolved",
        explanation=" ".join([text, *seen.events[-1:]]),
        effective=known[-1] if len(known) else seen.effective,
        morphs=tuple(one for one in seen.morphs if math.isfinite(one.share)),
    )


def _cause_of_extinction(model: Model, lineage: Lineage) -> str:
    """Suicide if the last mutant's own species died out; else exclusion by that species."""
    owners = [trait.species for trait in model.traits for _ in trait.labels]
    missing = np.isnan(lineage.communities.effective[-1])
    lost = list(dict.fromkeys(name for name, gone in zip(owners, missing, strict=True) if gone))
    culprit = model.species[lineage.morphs.species[-1]].name
    if lineage.morphs.parent[-1] < 0:
        return f"{' and '.join(lost) or culprit} dies out, though no mutant has invaded."
    if _may_fail_by_chance(model):
        return (
            f"{' and '.join(lost) or culprit} dies out. Either the evolution of {culprit} brought "
            "that about, or by chance the noise emptied every patch at once."
        )
    if culprit in lost or not lost:
        return (
            f"{culprit} dies out. A mutant of its own, which selection favoured, brought that "
            "about: evolutionary suicide."
        )
    victims = " and ".join(lost)
    return f"the evolution of {culprit} drives {victims} out: exclusion."


def _may_fail_by_chance(model: Model) -> bool:
    """Densities recover from any depth but 0, which only a generation's growth can reach."""
    return model.stochastic and model.time == "discrete"
