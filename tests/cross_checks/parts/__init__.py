"""The parts of a model. Each is a function of the draft and of the choices.

A new feature of the model file joins the trial as a function in `PARTS`.
"""

from ..draft import Draft
from . import forcing, habitat, interactions, life_cycles, movement, starts

PARTS = (
    habitat.landscape,
    habitat.quality,
    habitat.bad_patch,
    habitat.allee_effect,
    habitat.threshold,
    interactions.local_adaptation,
    interactions.competition_by_likeness,
    interactions.contest_for_size,
    interactions.public_good,
    interactions.predator,
    interactions.competitor,
    forcing.seasons,
    forcing.series,
    forcing.weather,
    forcing.catastrophes,
    life_cycles.trait_of_the_life_cycle,
    movement.dispersal,
    movement.second_way_to_move,
    movement.drift,
    interactions.trait_of_last_resort,
    life_cycles.life_cycle,
    starts.start,
)

_PATCHES = {1: 14, 2: 42, 3: 20, 4: 9, 6: 6, 12: 4, 30: 2.5, 70: 1.2, 140: 0.8, 300: 0.5}


def compose(draw):
    """The keys of a model file, as `build_model` takes them."""
    patches = draw.one_of("patches", _PATCHES)
    most_traits = draw.one_of("traits", {1: 78, 2: 18, 3: 4}) if patches <= 6 else 1
    draft = Draft(draw.chance("discrete time", 0.5), patches, most_traits)
    for part in PARTS:
        part(draft, draw)
    return draft.document | {"run": {"seed": 1, "precision": 0.2}}
