"""Simulate the evolution of dispersal, and compare the outcome with theory.

The names here are the whole public interface. Each loads on first use, so that a command pays
only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

_HOMES = {
    "init_model": "_catalog.entries",
    "list_catalog": "_catalog.entries",
    "load_model": "_catalog.entries",
    "InputError": "_base.errors",
    "build_model": "_model.files",
    "Model": "_model.model",
    "Comparison": "_runs.comparison.comparison",
    "evolve": "_runs.evolve",
    "Run": "_runs.run",
    "open_run": "_runs.run",
    "canonical_equation": "_theory.analyses.curves",
    "find_invader": "_theory.analyses.curves",
    "fitness_landscape": "_theory.analyses.curves",
    "selection_gradient": "_theory.analyses.curves",
    "invade": "_theory.ecology.contest",
    "find_equilibrium": "_theory.ecology.equilibrium",
    "find_ess": "_theory.singular.ess",
    "find_ideal_free": "_theory.ecology.ideal_free",
    "invasibility": "_theory.analyses.invasibility",
    "simulate": "_theory.ecology.simulation",
    "follow_ess": "_theory.following.diagram",
    "follow_stability": "_theory.bifurcation.stability",
    "export_run": "_views.exports.results",
    "export_xppaut": "_views.exports.xppaut",
    "plot_analysis": "_views.figures.theory.analyses",
    "plot_abundance": "_views.figures.runs.plots",
    "plot_shares": "_views.figures.runs.plots",
    "plot_tree": "_views.figures.runs.plots",
    "plot_distance": "_views.figures.runs.plots",
    "plot_endpoints": "_views.figures.runs.endpoints",
    "plot_sweep": "_views.figures.runs.endpoints",
    "plot_invasibility": "_views.figures.runs.plots",
    "plot_run": "_views.figures.runs.kinds",
    "plot_map": "_views.figures.runs.plots",
    "plot_traits": "_views.figures.runs.plots",
    "write_report": "_views.report.page",
}

__all__ = sorted(_HOMES)

# Editors and type checkers see the same names, and no `__getattr__` to excuse a misspelt one.
if TYPE_CHECKING:
    from evodisp._base.errors import InputError as InputError
    from evodisp._catalog.entries import init_model as init_model
    from evodisp._catalog.entries import list_catalog as list_catalog
    from evodisp._catalog.entries import load_model as load_model
    from evodisp._model.files import build_model as build_model
    from evodisp._model.model import Model as Model
    from evodisp._runs.comparison.comparison import Comparison as Comparison
    from evodisp._runs.evolve import evolve as evolve
    from evodisp._runs.run import Run as Run
    from evodisp._runs.run import open_run as open_run
    from evodisp._theory.analyses.curves import canonical_equation as canonical_equation
    from evodisp._theory.analyses.curves import find_invader as find_invader
    from evodisp._theory.analyses.curves import fitness_landscape as fitness_landscape
    from evodisp._theory.analyses.curves import selection_gradient as selection_gradient
    from evodisp._theory.analyses.invasibility import invasibility as invasibility
    from evodisp._theory.bifurcation.stability import follow_stability as follow_stability
    from evodisp._theory.ecology.contest import invade as invade
    from evodisp._theory.ecology.equilibrium import find_equilibrium as find_equilibrium
    from evodisp._theory.ecology.ideal_free import find_ideal_free as find_ideal_free
    from evodisp._theory.ecology.simulation import simulate as simulate
    from evodisp._theory.following.diagram import follow_ess as follow_ess
    from evodisp._theory.singular.ess import find_ess as find_ess
    from evodisp._views.exports.results import export_run as export_run
    from evodisp._views.exports.xppaut import export_xppaut as export_xppaut
    from evodisp._views.figures.runs.endpoints import plot_endpoints as plot_endpoints
    from evodisp._views.figures.runs.endpoints import plot_sweep as plot_sweep
    from evodisp._views.figures.runs.kinds import plot_run as plot_run
    from evodisp._views.figures.runs.plots import plot_abundance as plot_abundance
    from evodisp._views.figures.runs.plots import plot_distance as plot_distance
    from evodisp._views.figures.runs.plots import plot_invasibility as plot_invasibility
    from evodisp._views.figures.runs.plots import plot_map as plot_map
    from evodisp._views.figures.runs.plots import plot_shares as plot_shares
    from evodisp._views.figures.runs.plots import plot_traits as plot_traits
    from evodisp._views.figures.runs.plots import plot_tree as plot_tree
    from evodisp._views.figures.theory.analyses import plot_analysis as plot_analysis
    from evodisp._views.report.page import write_report as write_report
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'evodisp' has no attribute {name!r}")
        return getattr(import_module(f"evodisp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
