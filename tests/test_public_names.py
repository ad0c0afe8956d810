"""What a release promises for good. These lists may grow, and must never change or shrink."""

import ast
import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest

import evodisp
from evodisp._cli.app import program
from evodisp._model.keys import schema

CLASSES = ["Comparison", "InputError", "Model", "Run"]
CALLS = {
    # Models
    "load_model": "source, *, values=None",
    "build_model": "*, landscape=None, species=None, parameters=None, traits=None, run=None, "
    "title='', description='', citation='', time='continuous', period=None, "
    "noise=None, series=None",
    "list_catalog": "",
    "init_model": "name, *, output=None, overwrite=False",
    "Model.with_values": "self, values",
    "Model.with_settings": "self, **settings",
    # Runs
    "evolve": "model, *, output=None, seed=None, replicates=None, mutations=None, contest=None, "
    "vary=None, workers=None, scheduler=None, resume=False, overwrite=False, progress=None, "
    "individuals=None, until=None, mutation_rate=None",
    "open_run": "path",
    "Run.lineage": "self, replicate=0",
    "Run.trajectory": "self, replicate=None",
    "Run.community": "self, replicate=0, *, mutation=None",
    "Run.ancestry": "self, morph, *, replicate=0",
    "Run.compare": "self, *, workers=None, scheduler=None, progress=None",
    # Ecology
    "find_equilibrium": "model, *, seed=None",
    "simulate": "model, *, until, points=None, seed=None, individuals=None",
    "invade": "model, mutant, *, contest=None, seed=None, individuals=None",
    "follow_stability": "model, parameter, low, high, *, cycles=False",
    "find_ideal_free": "model, *, species=None, total=None",
    # Selection
    "find_ess": "model, *, seed=None, individuals=None",
    "follow_ess": "model, parameter, low, high, *, points=None, morphs=4, seed=None",
    "find_invader": "model, *, seed=None",
    "fitness_landscape": "model, *, trait=None, values=None, seed=None",
    "selection_gradient": "model, *, trait=None, values=None, seed=None",
    "invasibility": "model, *, trait=None, low=None, high=None, points=None, seed=None",
    "canonical_equation": "model, *, mutations=None, points=201",
    # Figures and files
    "plot_run": "run, *, kind='overview', replicate=None, trait=None, species=None",
    "plot_traits": "run, *, replicate=None, trait=None, ax=None",
    "plot_distance": "run, *, replicate=None, ax=None",
    "plot_endpoints": "run, *, replicate=None, trait=None, ax=None",
    "plot_sweep": "run, *, parameter=None, trait=None, ax=None",
    "plot_tree": "run, *, replicate=0, trait=None, ax=None",
    "plot_shares": "run, *, replicate=0, trait=None, ax=None",
    "plot_invasibility": "source, *, mutual=False, replicate=0, trait=None, ax=None",
    "plot_map": "source, *, replicate=0, species=None, ax=None",
    "plot_abundance": "run, *, replicate=None, species=None, ax=None",
    "plot_analysis": "result, *, species=None, ax=None",
    "write_report": "run, output, *, overwrite=False",
    "export_run": "run, output, *, table='lineage', replicate=None, survivors=False, "
    "overwrite=False",
    "export_xppaut": "model, output, *, overwrite=False",
}
ANALYSIS = "theory_kind notes to_dict"
# Where a result's class lives is private, so the places here may follow it.
RESULTS = {
    "_catalog.entries:CatalogEntry": "name title citation description topic traits",
    "_runs.run:Run": "path model seed vary replicates lineage trajectory community ancestry "
    "compare to_xarray to_dict close",
    "_runs.comparison.comparison:Comparison": "to_frame to_dict",
    "_theory.ecology.equilibrium:Attractor": "kind patches densities fitness period multipliers "
    "ideal_free notes checks error to_dict",
    "_theory.ecology.simulation:TimeSeries": "t patches densities emigration stopped seed noise "
    "individuals to_dict",
    "_theory.ecology.contest:Contest": "outcome explanation fitness error species patches resident "
    "mutant before after resident_stages mutant_stages establishment establishment_error "
    "checks to_dict",
    "_theory.bifurcation.stability:Stability": "parameter patches points unstable_points "
    "stable_ranges values branch densities growth stable cycles notes to_dict",
    "_theory.bifurcation.stability:Point": "value kind",
    "_theory.bifurcation.stability:Cycles": "ranges values periods lowest highest",
    "_theory.ecology.ideal_free:IdealFree": "species patches densities shares fitness total held "
    "to_dict",
    "_theory.singular.ess:SingularStrategies": "strategies notes ideal_free_invader theory_kind "
    "to_dict",
    "_theory.singular.ess:SingularStrategy": "traits kind attracting at_bound ideal_free "
    "neutral isolated attractor invader coalition condition_15 ideal_free_invader relatedness "
    "passes_through error coalition_error coalition_invader checks to_dict",
    "_theory.following.diagram:EvolutionaryDiagram": "parameter range scale scales branches points "
    "notes theory_kind to_dict",
    "_theory.following.diagram:Branch": "values traits kind attracting invadable at_bound isolated "
    "attractor morphs coalition error checks",
    "_theory.following.diagram:Point": "value kind morphs strategies within",
    "_theory.analyses.curves:Invader": "traits fitness error to_dict",
    "_theory.analyses.curves:FitnessLandscape": "trait scale resident values fitness error "
    f"{ANALYSIS}",
    "_theory.analyses.curves:SelectionGradient": "trait scale values gradient error "
    f"standard_error {ANALYSIS}",
    "_theory.analyses.curves:CanonicalPath": f"mutations traits scales {ANALYSIS}",
    "_theory.analyses.invasibility:Invasibility": "trait scale values fitness sign mutual "
    f"singular error {ANALYSIS}",
}
# These have more, for the engine.
MODEL_PARTS = {
    "Model": "name title description citation time period landscape parameters species traits "
    "noises series stochastic trait_labels run with_values with_settings to_dict",
    "Landscape": "patches sources targets coordinates",
    "Species": "name initial shared",
    "Trait": "name species initial min max scale step per labels expected",
}
SETTINGS = (
    "mutations replicates seed contest establishment reseed inoculum extinction neutral rtol "
    "ess_tolerance precision individuals mutation_rate until"
)
MODEL_KEYS = {
    "_Model": "title description citation time period landscape parameters species traits run "
    "noise series",
    "_Species": "growth initial fitness moves shared stages sites death",
    "_Stage": "growth initial fitness moves death becomes births",
    "_Move": "rate from to loss rule",
    "_Trait": "species initial min max scale step per expected",
}
OUTPUT = "-o --output --overwrite"
FLAGS = {
    "run": f"{OUTPUT} --set --seed --replicates --mutations --contest --vary --workers "
    "--scheduler --resume --individuals --until --mutation-rate",
    "compare": "--workers --scheduler",
    "show": "",
    "plot": f"{OUTPUT} --kind --replicate --trait --species",
    "report": OUTPUT,
    "export": f"{OUTPUT} --table --replicate --survivors --set",
    "ess": f"{OUTPUT} --set --vary --points --morphs --seed --individuals",
    "equilibrium": "--set --seed",
    "invade": "--set --mutant --contest --seed --individuals",
    "simulate": "--set --until --points --seed --individuals",
    "stability": "--set --vary --cycles",
    "pip": f"{OUTPUT} --set --trait --vary --points --mutual --seed",
    "catalog": "",
    "init": OUTPUT,
}


def attributes(kind):
    names = {*dir(kind), *(field.name for field in (fields(kind) if is_dataclass(kind) else ()))}
    return {name for name in names if not name.startswith("_")}


def test_the_public_names_are_these():
    assert evodisp.__all__ == sorted([*CLASSES, *(name for name in CALLS if "." not in name)])
    assert issubclass(evodisp.InputError, ValueError)


@pytest.mark.parametrize("name", CALLS)
def test_a_call_keeps_its_parameters_their_order_and_their_defaults(name):
    parameters = inspect.signature(attrgetter(name)(evodisp)).parameters.values()
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    assert str(bare) == f"({CALLS[name]})"


@pytest.mark.parametrize("place", RESULTS)
def test_a_result_shows_its_promised_attributes_and_no_others(place):
    module, name = place.split(":")
    kind = getattr(import_module(f"evodisp.{module}"), name)
    assert attributes(kind) == set(RESULTS[place].split())


def test_a_model_keeps_its_promised_attributes():
    module = import_module(evodisp.Model.__module__)
    for name, promised in MODEL_PARTS.items():
        assert attributes(getattr(module, name)) >= set(promised.split())
    assert attributes(module.RunSettings) == set(SETTINGS.split())


def test_a_model_file_keeps_its_keys():
    for table, promised in MODEL_KEYS.items():
        known = getattr(schema, table).model_fields
        assert {info.alias or key for key, info in known.items()} == set(promised.split())


def test_the_commands_keep_their_flags():
    found = {
        name: {flag for option in command.params for flag in option.opts if flag.startswith("-")}
        for name, command in program().commands.items()
    }
    assert found == {name: {"--json", *flags.split()} for name, flags in FLAGS.items()}


def test_type_checkers_see_the_names_that_a_program_gets():
    source = ast.parse(Path(evodisp.__file__).read_text())
    (block,) = (node for node in source.body if isinstance(node, ast.If))
    seen = {name.asname: line.module for line in block.body for name in line.names}
    assert seen == {name: getattr(evodisp, name).__module__ for name in evodisp.__all__}


def test_the_manual_lists_every_public_name_and_attribute():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    promised = " ".join([*evodisp.__all__, *RESULTS.values(), *MODEL_PARTS.values()]).split()
    assert [name for name in promised if f"`{name}`" not in page] == []
