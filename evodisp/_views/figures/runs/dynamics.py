"""The figures of each kind of dynamics. This is the one place where the views choose a kind."""

from evodisp._dynamics.individuals.dynamics import INDIVIDUALS
from evodisp._dynamics.invasions.dynamics import INVASIONS
from evodisp._runs.contents import Contents
from evodisp._views.figures.runs.individuals import CLOUD_FIGURES
from evodisp._views.figures.runs.invasions.figures import LINEAGE_FIGURES
from evodisp._views.figures.runs.protocol import Figures

_FIGURES = {INVASIONS: LINEAGE_FIGURES, INDIVIDUALS: CLOUD_FIGURES}


def figures_of(contents: Contents) -> Figures:
    return _FIGURES[contents.study.dynamics]
