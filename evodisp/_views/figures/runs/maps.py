"""The map of a replicate's end, or of a model's attractor."""

from __future__ import annotations

from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Model
from evodisp._runs.run import Run, contents_of
from evodisp._theory.ecology.equilibrium import settled
from evodisp._theory.inputs import ModelSource, as_model
from evodisp._views.figures import choices, style
from evodisp._views.figures.landscape.maps import draw_attractor, sheet_size
from evodisp._views.figures.runs.dynamics import figures_of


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
