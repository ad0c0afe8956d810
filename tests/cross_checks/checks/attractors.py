"""What `find_equilibrium` says, against plain simulation."""

import numpy as np

from ..simulations import Simulation
from ..subject import SETTLED, Contradiction

_LONGER = (8, 40)  # times the usual length: a slow transient must not pass for a contradiction
_LONGEST_CYCLE = 64


def check(subject, _draw):
    yield from against_attractor(subject, subject.attractor)


def against_attractor(subject, found):
    if found.kind in SETTLED and any("is not stable" in note for note in found.notes):
        yield Contradiction("an attractor against its own note", " ".join(found.notes))
    usual = Simulation(subject.model, subject.compartments)
    if usual.stopped:
        return
    noises = subject.document.get("noise", {}).values()
    has_rare_events = any(min(one.get("probabilities", [1])) < 0.01 for one in noises)
    if has_rare_events or not usual.is_steady or _objection(subject, found, usual):
        yield from _in_longer_simulations(subject, found, usual)
    if found.kind == "equilibrium":
        yield from _after_a_nudge(subject, found, reached=usual.whole.any(axis=0))


def _in_longer_simulations(subject, found, usual):
    """An objection must stand in all of them. They are nudged off any symmetry of the start."""
    random, objections = np.random.default_rng(0), []
    lengths = (*_LONGER, _LONGER[-1], _LONGER[-1]) if subject.model.stochastic else _LONGER
    for seed, length in enumerate(lengths, 2):
        start = {
            name: density * random.lognormal(0, 1e-7, subject.patches)
            for name, density in subject.initial_densities.items()
        }
        longer = Simulation(subject.resident({}, start), subject.compartments, length, seed)
        objection = None if longer.stopped else _objection(subject, found, longer)
        if not objection:
            return
        objections.append(objection)
    # From a symmetric start, or after a chaotic transient, the nudge may choose the attractor.
    is_chosen = usual.is_steady and not np.allclose(
        usual.means, longer.means, 1e-3, 6 * usual.error.max()
    )
    is_confirmed = subject.model.stochastic or (_objection(subject, found, usual) and not is_chosen)
    if longer.is_steady and is_confirmed:
        yield objections[-1]


def _objection(subject, found, simulation):
    said = f"equilibrium says {found.kind}, but by t = {simulation.until} simulate"
    is_alive = simulation.holds(slice(None))
    if found.kind == "extinct":
        details = f"{said} has mean densities of up to {simulation.means.max():.3g}"
        return is_alive and Contradiction("extinct, but alive in a simulation", details)
    period = _period(subject, simulation) if is_alive else None
    if found.kind not in SETTLED:
        if not (period or (is_alive and simulation.keeps_its_range)):
            return None
        motion = {None: "keeps a steady range", 1: "rests"}.get(period, f"repeats after {period}")
        return Contradiction(f"{found.kind}, but a simulation converges", f"{said} {motion}")
    if objection := _against_means(subject, found, simulation, said):
        return objection
    if found.kind == "equilibrium" and simulation.keeps_swinging:
        return Contradiction("another kind of attractor", f"{said} keeps swinging")
    if found.kind == "aperiodic" and period:
        return Contradiction("another kind of attractor", f"{said} repeats after {period}")
    if found.kind == "cycle" and period == 1 and not subject.model.period:
        return Contradiction("another kind of attractor", f"{said} rests")
    if found.kind == "cycle" and subject.model.time == "discrete":
        lag = round(found.period)
        if 3 * lag < len(simulation.late) and simulation.lag_gap(lag) > 1e-3:
            return Contradiction("another kind of attractor", f"{said} has no period of {lag}")
    return None


def _period(subject, simulation):
    """After how many generations the simulation repeats: 1 at rest, and None if it does not."""
    if simulation.is_at_rest:
        return 1
    if subject.model.time != "discrete" or subject.model.stochastic or not simulation.is_steady:
        return None
    unit = round(subject.model.period or 1)
    lags = range(unit, min(_LONGEST_CYCLE * unit, len(simulation.late) // 3), unit)
    return next((lag for lag in lags if simulation.lag_gap(lag) < 1e-10), None)


def _against_means(subject, found, simulation, said):
    claimed = np.array([found.densities[name] for name in subject.compartments])
    share = {"equilibrium": 1e-4, "cycle": 0.01, "aperiodic": 0.04}.get(found.kind, 0.15)
    allowed = (
        6 * simulation.error + share * np.maximum(claimed, simulation.means).max(axis=1)[:, None]
    )
    excess = abs(claimed - simulation.means) - allowed - 1e-7 * claimed.max()
    row, patch = np.unravel_index(excess.argmax(), excess.shape)
    if excess[row, patch] <= 0:
        return None
    kind = "other means than a simulation's"
    if not claimed[row].any():
        kind = "absent, but alive in a simulation"
    elif simulation.means[row].max() < 1e-12 * claimed[row].max():
        kind = "alive, but gone in a simulation"
    if kind.startswith("alive") and any(
        "persists" in one or "chance" in one for one in found.notes
    ):
        return None
    return Contradiction(
        kind,
        f"{said} gives {subject.compartments[row]} in patch {patch + 1} a mean of "
        f"{simulation.means[row, patch]:.5g}, not {claimed[row, patch]:.5g}",
    )


def _after_a_nudge(subject, found, reached):
    """Only a population that was once there is seeded, since one that never was stays absent."""
    rest = np.array([found.densities[name] for name in subject.compartments])
    seeded = reached & (rest == 0)
    start = rest * np.random.default_rng(0).lognormal(0, 1e-6, rest.shape)
    start += 1e-9 * rest.max() * seeded
    model = subject.resident({}, dict(zip(subject.compartments, start, strict=True)))
    after = Simulation(model, subject.compartments)
    gap = abs(after.late - rest).max(axis=0, initial=0)
    if after.stopped or gap.max() < 1e-3 * rest.max():
        return
    grown = seeded & (gap > 1e-4 * rest.max())
    row, patch = np.unravel_index((gap * grown if grown.any() else gap).argmax(), gap.shape)
    kind = "an absent population grows when seeded" if grown.any() else "an unstable equilibrium"
    where = f"{subject.compartments[row]} in patch {patch + 1}"
    yield Contradiction(kind, f"{where} leaves {rest[row, patch]:.4g} by {gap[row, patch]:.3g}")
