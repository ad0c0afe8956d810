"""Trees of descent as Newick, with branch lengths in mutations."""

from collections.abc import Iterator

from evodisp._engine.lineage import Lineage
from evodisp._model.model import Model


def trees(model: Model, lineage: Lineage, replicate: int) -> Iterator[str]:
    """One for each species that has a trait.

    Every morph is a tip, at its death or at the end of the run. Its branch forks at the birth of
    each of its children.
    """
    morphs = lineage.morphs
    birth = morphs.birth.tolist()
    end = [lineage.mutations if death < 0 else death for death in morphs.death.tolist()]
    children: list[list[int]] = [[] for _ in birth]
    founders: list[int] = []
    for morph, parent in enumerate(morphs.parent.tolist()):
        (founders if parent < 0 else children[parent]).append(morph)
    evolving = {trait.species for trait in model.traits}
    for founder in founders:
        species = model.species[morphs.species[founder]].name
        if species not in evolving:
            continue
        # A stack of text to write and morphs to expand, since lineages are thousands deep.
        pending: list[str | int] = [f")replicate.{replicate};", founder, "("]
        text = []
        while pending:
            item = pending.pop()
            if isinstance(item, str):
                text.append(item)
                continue
            time = birth[item]
            for child in children[item]:
                pending += [f"):{birth[child] - time}", child, ","]
                time = birth[child]
            opening = "(" * len(children[item])
            text.append(f"{opening}{_label(f'{species}.{item}')}:{end[item] - time}")
        yield "".join(text)


def _label(text: str) -> str:
    """Outside quotes an underscore would be read as a space."""
    if text.isascii() and text.replace(".", "").isalnum():
        return text
    return "'{}'".format(text.replace("'", "''"))
