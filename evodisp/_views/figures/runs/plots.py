"""The plots that each kind of dynamics draws in its own way. Only here do views choose a kind."""

from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._dynamics.individuals.dynamics import INDIVIDUALS
from evodisp._dynamics.invasions.dynamics import INVASIONS
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Model
from evodisp._runs.contents import Contents
from evodisp._runs.run import Run, contents_of
from evodisp._theory.analyses.invasibility import Invasibility
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.inputs import ModelSource, as_model
from evodisp._views.figures import choices, style
from evodisp._views.figures.landscape.maps import draw_attractor, sheet_size
from evodisp._views.figures.runs.individuals import CLOUD_FIGURES
from evodisp._views.figures.runs.invasions.figures import LINEAGE_FIGURES
from evodisp._views.figures.runs.protocol import Figures
from evodisp._views.figures.theory.invasibility import SQUARE, draw_regions

_FIGURES = {INVASIONS: LINEAGE_FIGURES, INDIVIDUALS: CLOUD_FIGURES}


def figures_of(contents: Contents) -> Figures:
    return _FIGURES[contents.study.dynamics]


def plot_traits(
    run: Run, *, replicate: int | None = None, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """The effective traits over evolutionary time, in all replicates or one, with theory marked.

    `trait` is a name or a component such as `m[a->b]`; the default is all. A replicate that
    branched is drawn as its morphs, since their mean describes none of them. So is a trait that
    others feel through `total`. A sweep of one component is coloured by the first varied value. At
    a local ESS, the distant mutant that invades is marked at the end.

    A run of individuals is drawn as the spread of its traits and their mean, through model time.
    """
    contents = contents_of(run)
    return figures_of(contents).traits(contents, replicate, trait, style.prepared(ax))


def plot_tree(
    run: Run, *, replicate: int = 0, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """The descent of one replicate's morphs, with extinctions and the splits between survivors.

    Each morph is a line from its birth to its death. Its height is its value of `trait`, a name
    or a component such as `m[a->b]`. With several components it is its place in the tree.

    A run of individuals has only its survivors' ancestors, which are drawn by the first component.
    """
    contents = contents_of(run)
    return figures_of(contents).tree(contents, replicate, trait, style.prepared(ax))


def plot_shares(
    run: Run, *, replicate: int = 0, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each morph's share of its species in one replicate, stacked and coloured by `trait`.

    The species is that of `trait`, by default the first. With several components, the colour is
    the mutation at which a morph was born.
    """
    contents = contents_of(run)
    return figures_of(contents).shares(contents, replicate, trait, style.prepared(ax))


def plot_distance(run: Run, *, replicate: int | None = None, ax: Axes | None = None) -> Axes:
    """The distances to the ESS and to an ideal free distribution over time, on a log scale.

    The first is measured as the verdict's distance is; after branching, it is that of the morphs
    from theory's coalition. The second is how far fitness falls short of the best patch's,
    relative to the species' rates. It is left out with a life cycle or sites.

    A run of individuals has the distance of its mean from theory.
    """
    contents = contents_of(run)
    return figures_of(contents).distance(contents, replicate, style.prepared(ax))


def plot_abundance(
    run: Run, *, replicate: int | None = None, species: str | None = None, ax: Axes | None = None
) -> Axes:
    """The density of each species or stage through time, summed over the patches."""
    contents = contents_of(run)
    return figures_of(contents).abundance(contents, replicate, species, style.prepared(ax))


def plot_invasibility(
    source: Invasibility | Run,
    *,
    mutual: bool = False,
    replicate: int = 0,
    trait: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Which mutants invade which residents or, with `mutual`, which pairs invade each other.

    `source` is a result of `invasibility`, or a run. For a run the plot is worked out around one
    replicate's values of `trait`, by default the first component, with the other components at
    their final values. The line joins the least and greatest living morph of each community, so
    it leaves the diagonal where morphs coexist.
    """
    if isinstance(source, Invasibility):
        if replicate != 0 or trait not in (None, source.trait):
            raise InputError(
                f"replicate and trait choose from a run, and this plot is of {source.trait} in a "
                "model. Leave them out."
            )
        ax = style.prepared(ax, SQUARE)
        style.legend(ax, draw_regions(ax, source, mutual))
        return ax
    if not isinstance(source, Run):
        raise InputError(
            f"found {type(source).__name__} where a Run or a result of invasibility should be. "
            "For a model, write plot_invasibility(invasibility(model))."
        )
    contents = contents_of(source)
    ax = style.prepared(ax, SQUARE)
    return figures_of(contents).invasibility(contents, replicate, trait, mutual, ax)


def plot_map(
    source: Run | ModelSource,
    *,
    replicate: int = 0,
    species: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One species at the end of a replicate, or where a model's ecology goes from `initial`.

    A patch's area is its density, and its colour says whether births exceed deaths there (a
    source) or fall short (a sink). Arrows are net flows. On a cycle all are time means. The
    default species is the first that evolves, or else the first that moves. Its stages are added
    up, unless `species` names one, as in "mayfly.larva".

    The cells of a raster and polygons are drawn as they are. Their colour is then the density,
    and a triangle marks a source or a sink.

    A run of individuals has its mean densities over the second half, and no flows.
    """
    if not isinstance(source, Run):
        if replicate != 0:
            raise InputError("replicate: a model has no replicates. Leave it out, or give a Run.")
        model = as_model(source)
        name, ax = _population(model, species), style.prepared(ax, sheet_size(model))
        return draw_attractor(ax, model, settled(Ecology(model)), name)
    contents = contents_of(source)
    model = contents.model_of(replicate)
    name, ax = _population(model, species), style.prepared(ax, sheet_size(model))
    return figures_of(contents).map(contents, replicate, name, ax)


def _population(model: Model, name: str | None) -> str:
    """A species, or a `species.stage`."""
    names = [one.name for one in model.species]
    if name is None:
        moving = [one.name for one in model.species if one.moves]
        name = [*(trait.species for trait in model.traits), *moving, *names][0]
    return choices.chosen_species([*names, *model.named_stages], name)
