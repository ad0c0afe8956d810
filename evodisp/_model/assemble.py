"""From a definition to a bare model: work out every constant, and check it."""

from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats, Frozen, Integers
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._model.bare import BareModel
from evodisp._model.checks import check_model
from evodisp._model.definition import Definition, define
from evodisp._model.drivers.noise import Noise
from evodisp._model.drivers.series import common_period
from evodisp._model.drivers.tables import make_drivers
from evodisp._model.formula import Formula
from evodisp._model.parts import Species, Stage, Trait, require_in_range
from evodisp._model.probe import Probe

_LONGEST_PERIOD = 1e100  # leaves room to multiply and square it without overflow
_MOST_STEPS = 1e9  # of a period in discrete time, each of which has to be taken


def assemble(
    definition: Definition, *, as_written: bool = False, checked: bool = False
) -> BareModel:
    """The bare model that a definition describes.

    An `expected` formula must have a value in the model `as_written`. Where other values leave
    it without one it is dropped, since it plays no part in the equations.
    """
    values: dict[str, Floats] = {}
    probe = Probe(definition, values)
    for key in definition.order:
        values[key] = _value(definition.formulas[f"parameters.{key}"], probe)
    probe.definition = definition = _with_drivers(probe, values)
    model = BareModel(
        name=definition.name,
        time=definition.document["time"],
        period=_period(probe),
        landscape=definition.landscape,
        parameters=Frozen(
            {key: values[key] for key in (*definition.parameters, *sorted(definition.steady))}
        ),
        species=tuple(_species(species, probe) for species in definition.species),
        traits=tuple(_trait(trait, probe, as_written) for trait in definition.traits),
        _definition=definition,
    )
    if model.series:
        model = replace(model, period=_period_with_series(model))
    if not checked:
        check_model(model)
    return model


def _value(formula: Formula, probe: Probe, links: Integers | None = None) -> Floats:
    if formula.numbers is None:
        return np.array(probe.checked(formula.parts[0][0], formula.key, links), dtype=np.float64)
    values = formula.numbers.copy()
    for node, entries in formula.parts:
        matters = np.zeros(len(values), dtype=bool)
        matters[entries] = True
        np.copyto(values, probe.checked(node, formula.key, links, matters), where=matters)
    return values


def _with_drivers(probe: Probe, values: dict[str, Floats]) -> Definition:
    """A noise that never varies becomes a parameter, so the model is exactly the constant one."""
    definition = probe.definition
    document, name = definition.document, definition.name
    drivers = make_drivers(
        document,
        lambda key: _value(definition.formulas[key], probe),
        definition.landscape.patches,
        name,
    )
    steady = [one for one in drivers.values() if isinstance(one, Noise) and one.is_steady]
    for noise in steady:
        values[noise.name] = noise.mean if np.ptp(noise.mean) else np.array(noise.mean[0])
    if (names := frozenset(noise.name for noise in steady)) != definition.steady:
        definition = define(document, definition.lookup, name, names)
    return replace(definition, drivers=drivers)


def _period_with_series(model: BareModel) -> float | None:
    """The common period of all forcing. There is none if t is used and has no `period`."""
    periods = {f"series.{one.name}": one.period for one in model.series}
    if model.period is not None:
        periods["period"] = model.period
    elif model.uses_time:
        return None
    period = common_period(periods, model.name)
    if not period < (_MOST_STEPS if model.time == "discrete" else _LONGEST_PERIOD):
        raise InputError(
            f"{model.name}, {next(iter(periods))}: the forcing repeats only after "
            f"{shown(period)}, which is too long to follow. Lower every."
        )
    return period


def _period(probe: Probe) -> float | None:
    definition = probe.definition
    if "period" not in definition.formulas:
        return None
    value, place = _value(definition.formulas["period"], probe), f"{definition.name}, period"
    if value.ndim:
        raise InputError(f"{place}: it differs between patches. Give one period for all.")
    period = float(value)
    if not 0 < period < _LONGEST_PERIOD:
        raise InputError(f"{place}: {shown(period)} is not above 0 and below 1e100.")
    if definition.document["time"] == "discrete" and not (
        period.is_integer() and period <= _MOST_STEPS
    ):
        raise InputError(
            f"{place}: {shown(period)} is not a whole number of steps (up to 1e9), and time is "
            "discrete. Give the number of steps after which the forcing repeats."
        )
    return period


def _species(species: Species, probe: Probe) -> Species:
    stages = (_stage(stage, species.shared, probe) for stage in species.stages)
    return replace(species, stages=tuple(stages))


def _stage(stage: Stage, shared: bool, probe: Probe) -> Stage:
    key = f"{stage.key}.initial"
    place = f"{probe.definition.name}, {key}"
    values = _value(probe.definition.formulas[key], probe)
    if values.min() < 0:
        value, where = probe.where(values, values < 0, None)
        raise InputError(f"{place}: {shown(value)}{where} is negative. A density is 0 or more.")
    if shared and values.min() != values.max():
        raise InputError(
            f"{place}: it differs between patches, but a shared species is one population. "
            "Give one number."
        )
    return replace(stage, initial=np.full(probe.width(None), values))


def _trait(trait: Trait, probe: Probe, as_written: bool) -> Trait:
    key = f"traits.{trait.name}"
    place = f"{probe.definition.name}, {key}.initial"
    initial = _components(trait, f"{key}.initial", probe)
    least, most = int(initial.argmin()), int(initial.argmax())
    for index in (least, most):
        require_in_range(trait, index, float(initial[index]), place)
    # A later value of 0 is fine for looking at the ecology; `evolve` refuses it.
    if as_written and trait.scale == "log" and initial[least] == 0:
        raise InputError(
            f"{place}: {trait.labels[least]} = 0 could never mutate on a logarithmic scale. "
            'Start above 0, or set scale = "linear".'
        )
    expected = None
    if f"{key}.expected" in probe.definition.formulas:
        try:
            expected = _components(trait, f"{key}.expected", probe)
        except InputError:
            if as_written:
                raise
    return replace(trait, initial=initial, expected=expected)


def _components(trait: Trait, key: str, probe: Probe) -> Floats:
    values = _value(probe.definition.formulas[key], probe, trait.links)
    if trait.per is None and values.ndim:
        if values.min() != values.max():
            raise InputError(
                f"{probe.definition.name}, {key}: it differs between patches, but {trait.name} "
                'is one number. Pick a patch, as in K[1], or set per = "patch".'
            )
        values = values[0]
    return np.full(len(trait.labels), values)
