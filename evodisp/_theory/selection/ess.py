"""All singular strategies of a model, found from the selection gradient alone."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evodisp._model.strategy import named_traits
from evodisp._theory.ecology.cantrell import condition_15, ideal_free_invader
from evodisp._theory.inputs import ModelSource, as_model
from evodisp._theory.selection.classification import Singular, classify, coalition_after, members
from evodisp._theory.selection.invaders import anywhere
from evodisp._theory.selection.scan import crossings, resident_at, scan_positions, sweep
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.singular import descend
from evodisp._theory.words import Traits, fate, traits_text

_PRIMES = (2, 3, 5, 7, 11, 13)
_MANY_STARTS = len(_PRIMES)  # components; more are searched from the initial strategy alone


@dataclass(frozen=True)
class SingularStrategy:
    """A strategy at which selection vanishes, or presses on a bound."""

    traits: Traits
    kind: str  # "ess", "branching" or "repeller"
    attracting: bool
    at_bound: bool
    ideal_free: bool
    neutral: bool  # every nearby mutant has fitness 0
    isolated: bool  # False where it is one point of a set of such strategies
    attractor: str  # of its resident
    invader: Traits | None  # a mutant from anywhere in the range that invades it
    coalition: list[Traits] | None  # where branching ends
    condition_15: bool | None  # theorem 1 of Cantrell et al. (2007), where it applies
    ideal_free_invader: dict[str, Any] | None  # by their theorem 2, where it is not ideal free

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        qualities = {
            "attracting": self.attracting,
            "not attracting": not self.attracting,
            "on a bound": self.at_bound,
            "one of a set": not self.isolated,
            "ideal free": self.ideal_free,
            "not ideal free": not self.ideal_free,
            "mutants are neutral": self.neutral,
            f"resident: {self.attractor}": self.attractor != "equilibrium",
        }
        lines = [f"{self.kind}: {traits_text(self.traits, 10)}"]
        lines.append(", ".join(quality for quality, holds in qualities.items() if holds))
        if self.kind == "ess" and self.invader:
            lines.append(f"only locally stable: {traits_text(self.invader)} invades")
        if self.coalition:
            lines.append("ends as " + " and ".join(traits_text(one, 8) for one in self.coalition))
        if self.condition_15 is not None:
            holds = "holds" if self.condition_15 else "fails"
            lines.append(f"condition 15 of Cantrell et al. (2007) {holds}")
        return "\n  ".join(lines)


@dataclass(frozen=True)
class SingularStrategies:
    """What `find_ess` returns. `notes` say what the search could not settle."""

    strategies: tuple[SingularStrategy, ...]
    notes: tuple[str, ...]
    ideal_free_invader: dict[str, Any] | None  # of the initial strategy

    def to_dict(self) -> dict[str, Any]:
        return {
            "strategies": [strategy.to_dict() for strategy in self.strategies],
            "notes": list(self.notes),
            "ideal_free_invader": self.ideal_free_invader,
        }

    def __repr__(self) -> str:
        lines = [str(strategy) for strategy in self.strategies] or ["No singular strategy found."]
        if self.ideal_free_invader:
            lines.append(
                "The initial resident is not ideal free, and free movement that is invades it "
                f"with fitness {self.ideal_free_invader['fitness']:.4g}."
            )
        return "\n".join([*lines, *self.notes])


def find_ess(model: ModelSource) -> SingularStrategies:
    """The singular strategies within the traits' bounds, with no simulation of evolution.

    One trait is scanned over its whole range. Up to six are searched from many starts, and more
    from the initial strategy. Attracting ESSs come first, the nearest to the initial one leading.
    """
    selection = Selection(as_model(model))
    state, origin = selection.start()
    notes = [] if origin else [f"With the initial strategy the resident {fate(state)}."]
    search = _scan if len(selection.space.initial) == 1 else _search
    points = search(selection, origin, notes)
    for point in points:
        if point.kind == "unresolved":
            notes.append(
                f"Selection vanishes near {_text(selection, point.resident)}, but on this "
                "aperiodic resident the fitness of nearby mutants is within its standard error."
            )
    start = selection.space.position(selection.space.initial)
    points = [point for point in points if point.kind != "unresolved"]
    points.sort(
        key=lambda p: (not p.attracting, p.kind != "ess", abs(p.resident.position - start).max())
    )
    invader = origin and ideal_free_invader(selection.ecology, state)
    strategies = tuple(_describe(selection, point) for point in points)
    return SingularStrategies(strategies, tuple(notes), invader.to_dict() if invader else None)


def _text(selection: Selection, resident: Resident) -> str:
    return traits_text(named_traits(selection.model, selection.strategy_of(resident)))


def _scan(selection: Selection, origin: Resident | None, notes: list[str]) -> list[Singular]:
    space, label = selection.space, selection.model.trait_labels[0]
    cheap = (
        origin is not None
        and origin.state.kind == "equilibrium"
        and origin.state.density.size <= 200
    )
    positions = scan_positions(selection, 0, cheap)
    residents = sweep(selection, positions, 0, origin, sparing=origin is not None)
    missing = np.flatnonzero([resident is None for resident in residents])
    for stretch in (
        np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1) if len(missing) else []
    ):
        low, high = space.reported(positions[stretch[[0, -1]], None])[:, 0]
        notes.append(
            f"From {label} = {low:.3g} to {high:.3g} the resident dies out or has no attractor "
            "that could be found, so selection is not defined."
        )
    settled = [resident for resident in residents if resident is not None]
    if settled and not any(resident.direction.any() for resident in settled):
        notes.append(f"There is no selection on {label} anywhere in its range.")
        return [classify(selection, origin or settled[0])]
    points = []
    strongest = max((abs(resident.gradient).sum() for resident in settled), default=0.0)
    for resident, attracting in crossings(selection, residents):
        jumps = abs(resident.gradient).sum() > 1e-4 * strongest + resident.noise.sum()
        if selection.has_run_away(resident):
            notes.append(
                f"Selection drives {label} on without end, past {_text(selection, resident)}."
            )
        elif jumps and not selection.is_held(resident).any():
            notes.append(f"Selection reverses at {_text(selection, resident)} without vanishing.")
        else:
            point = classify(selection, resident, attracting)
            points.append(replace(point, isolated=not _adjoins_no_selection(resident, settled)))
    return points


def _adjoins_no_selection(resident: Resident, scanned: list[Resident]) -> bool:
    """Whether the point begins or lies in a stretch of the scan that is free of selection."""
    if resident.state.kind == "aperiodic" or resident.direction.any():
        return False
    place = np.searchsorted([one.position.sum() for one in scanned], resident.position.sum())
    pairs = scanned[place : place + 2], scanned[max(place - 2, 0) : place]
    return any(len(pair) == 2 and not any(one.direction.any() for one in pair) for pair in pairs)


def _search(selection: Selection, origin: Resident | None, notes: list[str]) -> list[Singular]:
    space, starts = selection.space, [origin]
    count, centre = len(space.initial), space.position(space.initial)
    thorough = count <= _MANY_STARTS and (origin is None or origin.state.density.size <= 200)
    if thorough and (origin is None or origin.state.kind != "aperiodic"):
        low, high = np.maximum(space.low, centre - 4), np.minimum(space.high, centre + 4)
        resting = origin is None or origin.state.kind == "equilibrium"
        # Multiples of the roots of primes spread evenly over the unit cube (Weyl).
        multiples = np.arange(1, 4 * count + 5 if resting else 4)
        spots = np.outer(multiples, np.sqrt(_PRIMES[:count])) % 1
        starts += [resident_at(selection, low + spot * (high - low), origin) for spot in spots]
    else:
        notes.append("The search followed selection from the initial strategy only.")
    points: list[Singular] = []
    for repellers in (False, True) if thorough else (False,):
        for start in filter(None, starts):
            end = descend(selection, start, repellers=repellers)
            if end is None and start is origin and not repellers:
                notes.append("From the initial strategy, selection led to no singular strategy.")
            if end is None or any(_is_same(selection, point, end) for point in points):
                continue
            point = classify(selection, end)
            if (start is origin and not repellers) or not _is_plateau(selection, point):
                points.append(point)
    return points


def _is_plateau(selection: Selection, point: Singular) -> bool:
    """Whether selection has only faded, as on rates out of patches that the resident has lost."""
    resident = point.resident
    trials = (anywhere(selection, resident, morph) for morph in resident.evolving)
    return not point.isolated and any(trial.invades for trial in trials)


def _is_same(selection: Selection, point: Singular, other: Resident) -> bool:
    """The same point or, for a set, another that makes the same environment."""
    known = point.resident
    if selection.space.distance(selection.strategy_of(other), selection.strategy_of(known)) < 1e-4:
        return True
    first, second = (selection.ecology.summary(one.state, 64).density for one in (known, other))
    alike = (abs(first - second) <= 1e-5 * first.max(axis=1, keepdims=True)).all()
    return bool(alike) and not point.isolated


def _describe(selection: Selection, point: Singular) -> SingularStrategy:
    model, space, resident = selection.model, selection.space, point.resident
    trials = (anywhere(selection, resident, morph) for morph in resident.evolving)
    trial = next((trial for trial in trials if trial.invades), point.invader)
    invader = None
    if trial is not None:
        strategy = space.reported(trial.positions[trial.best])
        invader = named_traits(model, np.where(resident.owned[trial.morph], strategy, np.nan))
    end = coalition_after(selection, point) if point.kind == "branching" else None
    free = selection.is_ideal_free(resident)
    constructed = None if free else ideal_free_invader(selection.ecology, resident.state)
    return SingularStrategy(
        traits=named_traits(model, selection.strategy_of(resident)),
        kind=point.kind,
        attracting=point.attracting,
        at_bound=bool(selection.is_held(resident).any()),
        ideal_free=free,
        neutral=point.neutral,
        isolated=point.isolated,
        attractor=resident.state.kind,
        invader=invader,
        coalition=[named_traits(model, one) for one in members(selection, end.resident)]
        if end
        else None,
        condition_15=condition_15(selection.ecology, resident.state) if free else None,
        ideal_free_invader=constructed.to_dict() if constructed else None,
    )
