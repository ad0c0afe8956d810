"""A smaller model with the same contradiction."""

from .parts import compose


def shrink(case, still_fails, may_go_on=lambda: True):
    """Fix one choice after another to a simpler option, and keep each that `still_fails`.

    One change can make room for another, so this goes round until none is kept.
    """
    tried = [compose(case.choices())]
    while True:
        before = case
        for name in _made(case):
            for option in range(min(_made(case).get(name, 0), 3)):
                # The others are held, since the odds of a choice may depend on this one.
                smaller = case._replace(fixed=tuple((_made(case) | {name: option}).items()))
                document = compose(smaller.choices())
                if document in tried:
                    continue
                if not may_go_on():
                    return case
                tried.append(document)
                if still_fails(smaller):
                    case = smaller
                    break
        if case == before:
            return case


def _made(case):
    draw = case.choices()
    compose(draw)
    return draw.made
