"""All the figures of a run of invasions, and their captions."""

from matplotlib.axes import Axes

from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import final_state
from evodisp._runs.contents import Contents
from evodisp._views.figures import style
from evodisp._views.figures.landscape.maps import draw_attractor
from evodisp._views.figures.runs.invasions import lineages
from evodisp._views.figures.runs.invasions.descent import draw_shares, draw_tree
from evodisp._views.figures.runs.invasions.distance import draw_distance
from evodisp._views.figures.runs.invasions.invasibility import draw_invasibility
from evodisp._views.figures.runs.invasions.traits import draw_traits
from evodisp._views.figures.runs.protocol import Figures, refused

_CAPTIONS = {
    "sweep": "Where each replicate ended, against the varied value. Lines are theory.",
    "traits": "The traits over evolutionary time; where no mean describes them, the morphs.",
    "distance": "The distance to theory and, where it applies, to an ideal free distribution.",
    "endpoints": "Each component at the end, against theory's value for it.",
    "tree": "The descent of the morphs in replicate {}.",
    "shares": "Each morph's share of its species in replicate {}. White lines part the morphs.",
    "invasibility": "Which mutants invade which residents. The line follows the least and "
    "greatest morph of replicate {}, and leaves the diagonal where morphs coexist.",
    "map": "The landscape at the end of replicate {}, with all morphs together. Births exceed "
    "deaths in a source, and fall short of them in a sink.",
}


def _draw_map(contents: Contents, replicate: int, population: str, ax: Axes) -> Axes:
    model, lineage = contents.model_of(replicate), lineage_of(contents.history(replicate))
    if not lineages.has_resident(lineage):
        return style.note(ax, lineages.why_empty(lineage))
    state = Ecology(model).confirmed(final_state(model, lineage)[0])
    return draw_attractor(ax, model, state, population)


LINEAGE_FIGURES = Figures(
    traits=draw_traits,
    tree=draw_tree,
    shares=draw_shares,
    distance=draw_distance,
    abundance=refused(
        "kind: only a run of individuals has abundances through time. For continuous "
        "densities, use `simulate`, or draw the `map`."
    ),
    invasibility=draw_invasibility,
    map=_draw_map,
    beside_traits="distance",
    follows_theory=True,
    captions=_CAPTIONS,
)
