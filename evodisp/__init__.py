"""Simulate the evolution of dispersal, and compare the outcome with theory.

The names here are the whole public interface. Each loads on first use, so that a command pays
only for the libraries that it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "_model.errors",
    "Model": "_model.model",
    "canonical_equation": "_theory.analysis",
    "find_ess": "_theory.ess",
    "find_invader": "_theory.analysis",
    "fitness_landscape": "_theory.analysis",
    "find_equilibrium": "_theory.equilibrium",
    "find_ideal_free": "_theory.ideal_free",
    "invade": "_theory.contest",
    "follow_stability": "_theory.stability",
    "simulate": "_theory.simulation",
    "invasibility": "_theory.invasibility",
    "selection_gradient": "_theory.analysis",
    "CatalogEntry": "_catalog.entries",
    "build_model": "_model.files",
    "init_model": "_catalog.entries",
    "list_catalog": "_catalog.entries",
    "load_model": "_catalog.entries",
    "Comparison": "_runs.comparison",
    "Run": "_runs.run",
    "evolve": "_runs.evolve",
    "open_run": "_runs.run",
    "export_run": "_views.export",
    "export_xppaut": "_views.xppaut",
    "plot_analysis": "_views.analyses",
    "plot_distance": "_views.distance",
    "plot_endpoints": "_views.endpoints",
    "plot_invasibility": "_views.invasibility",
    "plot_map": "_views.maps",
    "plot_run": "_views.figures",
    "plot_shares": "_views.descent",
    "plot_sweep": "_views.endpoints",
    "plot_traits": "_views.traits",
    "plot_tree": "_views.descent",
    "write_report": "_views.report",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evodisp' has no attribute {name!r}")
    return getattr(import_module(f"evodisp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
