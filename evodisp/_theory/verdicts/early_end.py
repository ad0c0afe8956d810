"""The verdict on a replicate that stopped before its mutations ran out."""

import math
from dataclasses import replace

import numpy as np

from evodisp._engine.lineage import Lineage, Stop
from evodisp._model.model import Model
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Extinction, Unjudged
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import attractor_text


def ended_early(model: Model, seen: Verdict, lineage: Lineage) -> Verdict:
    if lineage.stop == Stop.ERROR:
        return seen.noting(Unjudged.FAILED(message=lineage.message))
    effective = lineage.communities.effective
    known = effective[np.isfinite(effective).all(axis=1)]
    seen = replace(
        seen,
        effective=known[-1] if len(known) else seen.effective,
        morphs=tuple(one for one in seen.morphs if math.isfinite(one.share)),
    )
    kind = VerdictKind.EXTINCT if lineage.stop == Stop.EXTINCT else VerdictKind.UNRESOLVED
    return seen.concluded(kind, _cause(model, lineage), *(one.note for one in seen.history[-1:]))


def _cause(model: Model, lineage: Lineage) -> Note:
    """An extinction is suicide if the last mutant's own species died out, and else exclusion."""
    if not lineage.mutations:
        return Unjudged.NO_FOUNDERS(fate=attractor_text(lineage.stop))
    if lineage.stop != Stop.EXTINCT:
        return Unjudged.NO_RESIDENT(mutation=lineage.mutations, fate=attractor_text(lineage.stop))
    owners = [trait.species for trait in model.traits for _ in trait.labels]
    missing = np.isnan(lineage.communities.effective[-1])
    lost = list(dict.fromkeys(name for name, gone in zip(owners, missing, strict=True) if gone))
    culprit = model.species[lineage.morphs.species[-1]].name
    if lineage.morphs.parent[-1] < 0:
        cause = Extinction.WITHOUT_INVADER
    elif model.stochastic and model.time == "discrete":  # only then can chance make a density 0
        cause = Extinction.PERHAPS_BY_CHANCE
    else:
        cause = Extinction.SUICIDE if culprit in lost or not lost else Extinction.EXCLUSION
    return cause(mutation=lineage.mutations, lost=" and ".join(lost) or culprit, culprit=culprit)
