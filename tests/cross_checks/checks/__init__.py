"""The jobs of the trial. Each asks evodisp for an answer, and yields what contradicts it."""

import math

from . import attractors, contests, diagrams, equivalents, runs, strategies

# Each job, with the share of the small models on which it is done.
JOBS = {
    "equilibrium": (attractors.check, 1.0),
    "invade": (contests.check, 0.6),
    "invade as two species": (contests.check_by_simulation, 0.15),
    "establishment": (contests.check_establishment, 0.06),
    "ess": (strategies.check, 0.8),
    "run": (runs.check, 0.25),
    "ess --vary": (diagrams.check, 0.04),
    "another scale": (equivalents.another_scale, 0.07),
    "another step": (equivalents.another_step, 0.07),
    "another start": (equivalents.another_start, 0.07),
    "another seed": (equivalents.another_seed, 0.25),
    "other units": (equivalents.other_units, 0.05),
    "vanishing noise": (equivalents.vanishing_noise, 0.05),
    "large methods": (equivalents.large_methods, 0.1),
}
_CHEAP = ("equilibrium", "invade")


def jobs_for(subject, draw):
    """The names of the jobs for one model. A costly model gets fewer of the costly jobs."""
    thinning = _cost(subject) ** 0.7
    shares = {
        name: share / (1 if name in _CHEAP else thinning) for name, (_, share) in JOBS.items()
    }
    if subject.model.period:  # a line that booms in a good season may be lost in a lean one
        shares["establishment"] *= 8
    return [name for name, share in shares.items() if draw.chance(f"job {name}", share)]


def _cost(subject):
    """Roughly how many times as long a search takes as on a small model at rest."""
    model = subject.model
    is_forced = model.stochastic or model.period
    factors = [
        max(1, subject.patches / 6),
        len(subject.trait_of) ** 2,
        max(1, (model.period or 1) / 8),
        6 if is_forced and model.time == "continuous" else 1,
        2 if model.parameters["r"].max() > 8 else 1,  # the densities may be chaotic
        len(model.species),
    ]
    return math.prod(factors)
