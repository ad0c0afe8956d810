"""What the notes of `find_ess` say, and what its list leaves out."""

import re
from itertools import islice, pairwise

import numpy as np

from ..mutants import Resident
from ..subject import Contradiction

_NUMBER = r"(-?[\d.]+(?:e[-+]?\d+)?)"
_STRETCH = re.compile(rf"From \S+ = {_NUMBER} to {_NUMBER} the resident dies out")
_BRINK = re.compile(rf"Selection leads to \S+ = {_NUMBER}, where the resident is lost")
_ENDLESS = re.compile(rf"on without end, past (?:\S+ = )?{_NUMBER}")


def owns_up(notes, value):
    """Whether a note admits that a strategy of the one trait could be missing at this value."""
    for note in notes:
        if stretch := _STRETCH.search(note):
            slack = 0.02 * abs(value)
            if float(stretch[1]) - slack <= value <= float(stretch[2]) + slack:
                return True
        elif not (_BRINK.search(note) or _ENDLESS.search(note) or "resident dies out" in note):
            return True
    return False


def against_notes(subject, found):
    for note in found["notes"]:
        if "initial strategy the resident dies out" in note and subject.is_alive(subject.attractor):
            details = f"equilibrium says {subject.attractor.kind}, and ess: {note}"
            yield Contradiction("the resident is called lost, but lives", details)
        if "There is no selection" in note and any(
            one["isolated"] or one["attracting"] for one in found["strategies"]
        ):
            flags = [(one["isolated"], one["attracting"]) for one in found["strategies"]]
            details = f"isolated and attracting are {flags}, beside: {note}"
            yield Contradiction("a strategy against its own note", details)
    if len(subject.trait_of) == 1:
        yield from _of_one_trait(subject, found)


def _of_one_trait(subject, found):
    ((label, trait),) = subject.trait_of.items()

    def resident(value):
        traits = {label: subject.shifted(label, float(value), 0)}
        return Resident(subject, traits, subject.initial_densities)

    def direction(value):
        one = resident(value)
        return one.direction(label, (0.05 if one.is_irregular else 1e-3) * one.yardstick(label))

    def is_selected(value):
        return bool(direction(value)) and not subject.has_several_attractors({label: value})

    def lives(value):
        one = resident(value)
        return one.is_alive and not one.attractor.notes

    lowest = trait.min if trait.min < 0 else max(trait.min, 1e-3)
    grid = (np.linspace if lowest < 0 else np.geomspace)(lowest, min(trait.max, 5), 7)
    for note in found["notes"]:
        inside = []
        if stretch := _STRETCH.search(note):
            low, high = float(stretch[1]), float(stretch[2])
            inside = [low + share * (high - low) for share in (0.3, 0.7)]
            inside = inside if high - low > 0.05 * max(abs(low), abs(high)) else []
        elif brink := _BRINK.search(note):
            value = float(brink[1])
            inside = [value + by * subject.yardstick(label, value) for by in (-0.02, 0, 0.02)]
            inside = inside if trait.min < inside[0] and inside[-1] < trait.max else []
        if inside and all(map(lives, inside)):
            details = (
                f"equilibrium finds it alive at {np.round(inside, 6).tolist()}, and ess: {note}"
            )
            yield Contradiction("the resident is called lost, but lives", details)
        if "There is no selection" in note and len([*islice(filter(is_selected, grid), 2)]) == 2:
            yield Contradiction("selection where there is said to be none", note)
        if (endless := _ENDLESS.search(note)) and direction(float(endless[1])) == -1:
            yield Contradiction("selection is called endless, but turns back", note)
    if subject.model.stochastic:
        return
    listed = [subject.flat(one["traits"])[label] for one in found["strategies"]]
    for (low, up), (high, down) in pairwise((value, direction(value)) for value in grid):
        slack = 0.1 * (high - low)
        is_missed = (up, down) == (1, -1) and not any(
            low - slack <= x <= high + slack for x in listed
        )
        if any(owns_up(found["notes"], x) for x in np.linspace(low, high, 50)):
            continue
        if is_missed and not any(subject.has_several_attractors({label: x}) for x in (low, high)):
            details = f"selection leads up from {label} = {low:.4g} and down from {high:.4g}"
            yield Contradiction("a strategy is missed without a note", f"{details}; ess: {listed}")
