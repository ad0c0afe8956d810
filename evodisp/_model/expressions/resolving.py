"""From the text of an expression to its tree, within the limits on depth and size."""

from dataclasses import replace

from evodisp._base.errors import InputError
from evodisp._model.expressions import tree
from evodisp._model.expressions.scope import Context, Scope
from evodisp._model.expressions.syntax import (
    MAX_DEPTH,
    MAX_SIZE,
    MisuseError,
    Name,
    Syntax,
    misread,
    parse,
)


def resolve(source: float | str, key: str, scope: Scope, context: Context) -> tree.Node:
    """The tree of the number or formula that stands at a key of the model file."""
    if not isinstance(source, str):
        return tree.Number(float(source))
    place = f"{scope.name}, {key}"
    size = 0

    def convert(node: Syntax, context: Context, depth: int) -> tree.Node:
        nonlocal size
        result: tree.Node
        if depth > MAX_DEPTH:
            raise _too_deep(place)
        if isinstance(node, float):
            result = tree.Number(node)
        elif isinstance(node, Name):
            try:
                result = scope.meaning(node, context, place)
            except MisuseError as problem:
                raise misread(source, place, node.column, str(problem)) from None
            if tree.parts_of(result):
                size += sum(1 for _ in tree.walk(result)) - 1
                if depth + _depth(result) - 1 > MAX_DEPTH:
                    raise _too_deep(place)
        elif node.operation == "sum":
            inner = replace(context, in_sum=True)
            result = tree.Sum(convert(node.arguments[0], inner, depth + 1))
            if tree.unsummed(result):
                raise InputError(
                    f"{place}: other. cannot be used in a sum() inside its total(). Put the "
                    "sum outside, as in sum(total(...))."
                )
        elif node.operation == "total":
            summed = node.arguments[0]
            assert isinstance(summed, Name)  # the parser has seen to that
            try:
                species, densities = scope.summed(summed, context, place)
            except MisuseError as problem:
                raise misread(source, place, summed.column, str(problem)) from None
            inner, before = replace(context, summed=(*context.summed, species)), size
            term = convert(node.arguments[1], inner, depth + 1)
            result = _total(species, densities, term, place)
            size += len(densities) * (size - before + 2) - (size - before)
        else:
            parts = [convert(part, context, depth + 1) for part in node.arguments]
            result = tree.Apply(node.operation, tuple(parts))
        size += 1
        if size > MAX_SIZE:
            raise InputError(
                f"{place}: the expression has over {MAX_SIZE:,} numbers, names and "
                "operations, with fitness written out. Simplify it."
            )
        return result

    return convert(parse(source, place), context, 1)


def _total(species: str, densities: list[tree.Density], term: tree.Node, place: str) -> tree.Node:
    """A term that is the same for every morph needs no sum over them."""
    if species not in tree.unsummed(term):
        everyone = tree.added(list(densities))
        return everyone if term == tree.Number(1.0) else tree.Apply("*", (everyone, term))
    totals = [tree.Total(species, density, term) for density in densities]
    inner = (part for part in tree.walk(term) if isinstance(part, tree.Total))
    if tree.unsummed(totals[0]) and any(map(tree.unsummed, inner)):
        raise InputError(
            f"{place}: three totals stand inside each other, each with other. traits of the one "
            "round it, and the limit is two. Simplify it."
        )
    return tree.added(list(totals))


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: the expression is nested more than {MAX_DEPTH} deep. Simplify it.")


def _depth(node: tree.Node) -> int:
    return 1 + max(map(_depth, tree.parts_of(node)), default=0)
