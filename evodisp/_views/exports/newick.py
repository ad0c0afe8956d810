"""Trees of descent as Newick, with branch lengths in mutations or, with individuals, in time."""

from collections.abc import Iterator
from itertools import accumulate

from evodisp._dynamics.rows import Genealogy
from evodisp._model.model import Model

# DendroPy and Biopython make up to three nested calls for each level of a tree, and Python allows
# 1,000. Biopython cannot write a tree of 330 levels, and DendroPy cannot read one of 1,000.
READABLE_DEPTH = 300

_Fork = tuple[float, int]  # the time of a birth, and the morph that is born


def trees(
    model: Model, morphs: Genealogy, replicate: int, *, survivors: bool = False
) -> Iterator[str]:
    """A tree for each species that has a trait.

    A morph is a tip at its death, if that is known, or at the end of the run. Its branch forks at
    each child's birth. With `survivors`, the branches that lead to no living morph are cut off,
    and a species that died out has no tree.
    """
    is_tip = (morphs.alive if survivors else morphs.alive | morphs.died).tolist()
    ids, end = morphs.ids.tolist(), morphs.end.tolist()
    birth, parents = morphs.birth.tolist(), morphs.parent.tolist()
    children = _children_leading_to_tips(parents, is_tip)
    evolving = {trait.species for trait in model.traits}
    for founder in (morph for morph, parent in enumerate(parents) if parent < 0):
        species = model.species[morphs.species[founder]].name
        if species not in evolving or not (is_tip[founder] or children[founder]):
            continue
        # A stack of text to write and branches to expand, since lineages are thousands deep.
        pending: list[str | _Fork] = [f")replicate.{replicate};", (birth[founder], founder), "("]
        text = []
        while pending:
            item = pending.pop()
            if isinstance(item, str):
                text.append(item)
                continue
            time, morph = item
            # A morph that is no tip hands its branch on to its last child, without a fork.
            forks = []
            while not is_tip[morph]:
                *earlier, morph = children[morph]
                forks += earlier
            forks += children[morph]
            for child in forks:
                pending += [f"):{birth[child] - time:.15g}", (birth[child], child), ","]
                time = birth[child]
            text.append(
                f"{'(' * len(forks)}{_label(f'{species}.{ids[morph]}')}:{end[morph] - time:.15g}"
            )
        yield "".join(text)


def depth(tree: str) -> int:
    """The most forks between the root and a tip."""
    unquoted = "".join(tree.split("'")[::2])
    return max(accumulate(1 if mark == "(" else -1 for mark in unquoted if mark in "()"))


def _children_leading_to_tips(parents: list[int], is_tip: list[bool]) -> list[list[int]]:
    """Each morph's children that lead to a tip, in order of birth. A child follows its parent."""
    children: list[list[int]] = [[] for _ in parents]
    for morph in reversed(range(len(parents))):
        if parents[morph] >= 0 and (is_tip[morph] or children[morph]):
            children[parents[morph]].append(morph)
    return [latest_first[::-1] for latest_first in children]


def _label(text: str) -> str:
    """Outside quotes an underscore would be read as a space."""
    if text.isascii() and text.replace(".", "").isalnum():
        return text
    return "'{}'".format(text.replace("'", "''"))
