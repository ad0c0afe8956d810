"""Whether morphs that are said to be the end of evolution live together and resist mutants."""

from ..communities import can_hold, community, shared_out
from ..mutants import on_every_attractor
from ..subject import IRREGULAR, Contradiction, text


def against_coalition(subject, strategy):
    if strategy.get("coalition_invader"):
        return
    morphs = [subject.flat(one) for one in strategy["coalition"]]
    said = f"branching is said to end as {' and '.join(map(text, morphs))}"
    least = 0.02 if strategy["attractor"] in IRREGULAR else 1e-5
    if why := invader_of(subject, morphs, least):
        yield Contradiction("the end of branching is invaded", f"{said}, but {why}")


def invader_of(subject, morphs, least, shares=None):
    """In words, a mutant with a fitness above `least`. `shares` are those of the morphs of `N`."""
    if len({subject.trait_of[next(iter(one))].species for one in morphs}) == len(morphs):
        whole, starts = subject, None
        traits = {label: value for morph in morphs for label, value in morph.items()}
    elif can_hold(subject, morphs):
        whole, traits = community(subject, morphs)
        count = sum(name.startswith("N") for name in whole.document["species"])
        shares = shares or [1 / count] * count
        starts = (shared_out(one, shares) for one in subject.starts(morphs[0]))
    else:
        return None

    def objection(resident):
        margin = max(least, 0.01) if resident.is_irregular else least
        return next(filter(None, (resident.invader(label, margin) for label in traits)), None)

    return on_every_attractor(whole, traits, objection, starts)
