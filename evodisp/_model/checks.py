"""What can be known to be wrong with a model's equations before anything is simulated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._model.bare import BareModel
from evodisp._model.drivers.trials import trials
from evodisp._model.expressions import tree
from evodisp._model.parts import Expression, Species, Stage, Trait
from evodisp._model.probe import Probe

_ROUNDING = 1e-12  # relative: what a long formula may be off by
_FEWEST_TIMES, _MOST_TIMES = 3, 64  # samples within a period
_VALUES = 2_000_000  # of one expression over all sampled times, which bounds the memory
_PERIOD_TOLERANCE = 1e-5  # relative; 6.283185 passes for 2 pi, and 6.28 does not
_PERIODS_LATER = (1, 2, 101)  # the last shows a slow drift
_LEAST_SIZE = 1e-2  # a value near 0 is still rounded like the larger terms that made it
_STAND_IN = 0.1  # the size of a density or a trait that is 0 everywhere
_GOLDEN = 0.6180339887498949  # its multiples fall in step with no harmonic
_DENSITY_FACTORS = (1e-9, 1e-3, 0.1, 1.0, 10.0, 1e3, 1e9)  # times the initial densities


def initial_probe(model: BareModel) -> Probe:
    """A probe at the model's initial densities and traits."""
    densities = model.populations(model.initial_densities)
    traits = {trait.name: trait.initial for trait in model.traits}
    return Probe(model._definition, model.parameters, densities, traits)


def check_model(model: BareModel) -> None:
    probe = initial_probe(model)
    if model.period is not None:
        if not model.forced:
            raise InputError(
                f"{model.name}, period: no expression uses t. Use t, or remove period."
            )
        probe.time = _times(model, model.period)
    with np.errstate(all="ignore"):
        for species in model.species:
            if species.shared:
                _check_shared(model, species, probe)
            for trial in _with_drivers(model, probe):
                _check_species(model, species, trial)
                _check_bounds(model, species, trial)
            _check_every_stage_lasts(model, species, probe)
        if model.period is not None:
            _check_period(model, model.period, probe)


def _with_drivers(model: BareModel, probe: Probe) -> Iterator[Probe]:
    """The probe at every row of each series, and at the extremes of each noise."""
    if not model.series and not model.noises:
        yield probe
        return
    width = max(len(model.landscape.patches), len(model.landscape.sources))
    discrete = model.time == "discrete"
    for times, noises in trials(model._definition.drivers, probe.time, width, discrete):
        yield replace(probe, time=times, drivers=noises)


def _times(model: BareModel, period: float) -> Floats:
    width = max(len(model.landscape.patches), len(model.landscape.sources))
    count = min(_MOST_TIMES, max(_FEWEST_TIMES, _VALUES // width))
    if model.time == "discrete" and period <= count:
        return np.arange(period)[:, None]
    times = np.sort(np.arange(count) * _GOLDEN % 1)[:, None] * period
    return np.floor(times) if model.time == "discrete" else times


def _check_species(model: BareModel, species: Species, probe: Probe) -> None:
    for stage in species.stages:
        _check_stage(model, stage, probe)
    if species.sites is not None:
        sites = Expression("sites", f"species.{species.name}.sites", species.sites, None)
        _checked(model, sites, probe, species.initial > 0)


def _check_stage(model: BareModel, stage: Stage, probe: Probe) -> None:
    present, found = stage.initial > 0, {}
    for expression in stage.expressions():
        _, _, node, links = expression
        matters = present if links is None else present[model.landscape.sources[links]]
        # What an absent species would do may be undefined, as in x/sum(x).
        if not present.all() and not tree.uses_densities(node):
            matters = np.ones_like(matters)
        found[id(node)] = _checked(model, expression, probe, matters)
    if model.time == "discrete":
        _check_fractions(model, stage, found, probe, ". Lower the rates.")


def _checked(model: BareModel, expression: Expression, probe: Probe, matters: Mask) -> Floats:
    role, key, node, links = expression
    values = probe.checked(node, key, links, matters)
    bad = _out_of_range(model, role, values)
    if bad is not None and (bad := bad & (matters | (links is not None))).any():
        start = " at the initial densities" * tree.uses_densities(node)
        raise _range_error(expression, probe, values, bad, start)
    return values


def _check_every_stage_lasts(model: BareModel, species: Species, probe: Probe) -> None:
    """A stage that nothing leads to must be able to grow by itself, at some densities."""
    fed = {change.stage for stage in species.stages for change in stage.becomes + stage.births}
    own = {stage.population for stage in species.stages}
    for index, stage in enumerate(species.stages if len(species.stages) > 1 else ()):
        leaves = (part for part in tree.walk(stage.growth) if not tree.parts_of(part))
        settled = all(isinstance(leaf, tree.Density) or tree.is_constant(leaf) for leaf in leaves)
        if index in fed or not settled:
            continue
        for mine, theirs in product(_DENSITY_FACTORS, repeat=2):
            densities = {
                name: without_zeros(values) * (mine if name in own else theirs)
                for name, values in probe.densities.items()
            }
            growth = replace(probe, densities=densities).value(stage.growth)
            if (growth >= (model.time == "discrete")).any():
                break
        else:
            raise InputError(
                f"{model.name}, {stage.key}: nothing leads to {stage.name}, and it cannot grow by "
                "itself, so it can only die out. Give another stage becomes or births, as in "
                f'births = [{{ stage = "{stage.name}", rate = 2 }}].'
            )


def _out_of_range(model: BareModel, role: str, values: Floats) -> Mask | None:
    if role == "fitness" or (role == "growth" and model.time == "continuous"):
        return None
    bad = values < 0
    if role == "loss":
        bad = bad | (values > 1 + _ROUNDING)
    return bad & np.isfinite(values) if bad.any() else None


def _range_error(
    expression: Expression, probe: Probe, values: Floats, bad: Mask, when: str, remedy: str = ""
) -> InputError:
    role, key, node, links = expression
    value, where = probe.where(values, bad, links)
    subject = shown(value)
    if not isinstance(node, tree.Number):
        subject = f"{probe.spelt_out(node)} is {shown(value)}{where}{when}, which"
    if role == "loss":
        rule, hint = "is outside 0 to 1", "A loss is the fraction of movers that die."
        if 1 < value <= 100 and not when:
            hint = f"For {shown(value)}%, write {shown(value / 100)}."
    elif role == "sites":
        rule, hint = "is negative", "A patch has 0 sites or more."
    elif role != "growth":
        rule, hint = "is negative", "A rate is 0 or more; max(..., 0) keeps a formula so."
    else:
        rule = "is a negative multiplier"
        hint = "In discrete time growth multiplies the density, as in exp(r*(1 - N/K))."
    return InputError(f"{probe.definition.name}, {key}: {subject} {rule}. {remedy or hint}")


def _check_fractions(
    model: BareModel, stage: Stage, known: Mapping[int, Floats], probe: Probe, ending: str
) -> None:
    """In discrete time, refuse fractions that leave or change stage and sum above 1.

    `known` has the values of rates, by the id of their trees. Any other rate counts as 0.
    """

    def finite(rate: tree.Node) -> Floats:
        values = known.get(id(rate), np.zeros(()))
        return np.where(np.isfinite(values), values, 0.0)

    leaving, changing = np.zeros((2, probe.time.size, len(model.landscape.patches)))
    for move in stage.moves:
        if move.pooled is None:
            per_link = np.broadcast_to(finite(move.rate), (len(leaving), len(move.links)))
            np.add.at(leaving.T, model.landscape.sources[move.links], per_link.T)
        else:
            leaving[:, move.pooled] += np.broadcast_to(finite(move.rate), leaving.shape)[
                :, move.pooled
            ]
    for change in stage.becomes:
        changing += finite(change.rate)
    leaves = "leaves" if model.landscape.pool else "leaves along each link"
    for key, deed, sums in (("moves", leaves, leaving), ("becomes", "changes stage", changing)):
        if sums.max() > 1 + _ROUNDING:
            sums = sums if probe.time.ndim else sums[0]
            value, where = probe.where(sums, sums > 1 + _ROUNDING, None)
            raise InputError(
                f"{model.name}, {stage.key}.{key}: in discrete time a rate is the fraction that "
                f"{deed}, and the fractions{where} sum to {shown(value)}, above 1{ending}"
            )


def _check_bounds(model: BareModel, species: Species, probe: Probe) -> None:
    """Try each trait's bounds in the expressions where nothing else that changes has a say."""
    traits = [trait for trait in model.traits if trait.species == species.name]
    decided: dict[str, list[Expression]] = {trait.name: [] for trait in traits}
    fixed = set()
    for expression in species.expressions() if traits else ():
        role, _, node, _ = expression
        unlimited = role in ("growth", "fitness") and model.time == "continuous"
        if unlimited or tree.uses_densities(node):
            continue
        names = tree.traits_in(node)
        if len(names) == 1:
            decided[names.pop()].append(expression)
        elif not names:
            fixed.add(id(node))
    for trait in traits:
        _check_trait_bounds(model, species, trait, decided[trait.name], fixed, probe)


def _check_trait_bounds(
    model: BareModel,
    species: Species,
    trait: Trait,
    own: list[Expression],
    fixed: set[int],
    probe: Probe,
) -> None:
    for side, bound in (("min", trait.min), ("max", trait.max)):
        if not own or np.isinf(bound):
            continue
        at_bound = replace(probe, traits={trait.name: np.full(len(trait.labels), bound)})
        when = f" when {trait.name} reaches its {side}, {shown(bound)}"
        remedy = f"{'Raise' if side == 'min' else 'Lower'} traits.{trait.name}.{side}."
        for expression in own:
            role, _, node, links = expression
            values = at_bound.value(node, links)
            # A bound such as 1/3 is often where a formula reaches 0, but for rounding.
            noise = _ROUNDING * np.abs(probe.value(node, links))
            bad = _out_of_range(model, role, np.where(np.abs(values) < noise, 0.0, values))
            if bad is not None and bad.any():
                raise _range_error(expression, probe, values, bad, when, remedy)
        # The links of a per-link trait need not all reach their bound together.
        if model.time == "discrete" and trait.per != "link":
            known = fixed | {id(node) for _, _, node, _ in own}
            for stage in species.stages:
                rates = {
                    id(node): at_bound.value(node, links)
                    for role, _, node, links in stage.expressions()
                    if role in ("rate", "becomes") and id(node) in known
                }
                _check_fractions(model, stage, rates, probe, f",{when}. {remedy}")


def _check_shared(model: BareModel, species: Species, probe: Probe) -> None:
    local = {name for name, values in model.parameters.items() if values.ndim}
    local |= {stage.population for one in model.species if not one.shared for stage in one.stages}
    local |= {one.name for one in model.series if not one.is_uniform}
    local |= {one.name for one in model.noises if not one.is_uniform}
    local |= {trait.name for trait in model.traits if trait.per}
    for _, key, node, _ in species.expressions():
        pending = [node]
        while pending:
            match pending.pop():
                case tree.Apply() | tree.Total() as whole:
                    pending.extend(reversed(tree.parts_of(whole)))
                case (
                    tree.Parameter(name, "here")
                    | tree.Driver(name, "here")
                    | tree.Density(name, "here")
                    | tree.TraitValue(name, "here")
                    | tree.OtherTrait(name, _, "here")
                ) if name in local:
                    raise InputError(
                        f"{model.name}, {key}: {name} has one value per patch, but {species.name} "
                        "is shared, with one growth rate for all patches. Put whatever is per "
                        f"patch inside sum(), or pick a patch, as in "
                        f"{probe.text(tree.Parameter(name, 0))}."
                    )


def without_zeros(values: Floats) -> Floats:
    """The values with their zeros replaced, since a density or a trait at 0 could hide a term."""
    spread = 0.5 + np.arange(1, len(values) + 1) * _GOLDEN % 1
    return np.where(values == 0, spread * (np.abs(values).max() or _STAND_IN), values)


def check_period_at(model: BareModel, period: float, times: Floats) -> None:
    """Check that the expressions repeat at these times too, or at as many as memory allows."""
    usual = _times(model, period)
    times = times[:: 1 + len(times) // len(usual), None]
    probe = replace(initial_probe(model), time=np.vstack([usual, times]))
    with np.errstate(all="ignore"):
        _check_period(model, period, probe)


def _check_period(model: BareModel, period: float, probe: Probe) -> None:
    now = replace(
        probe,
        # Forcing often has a kink or a jump at t = 0, which would magnify rounding.
        time=probe.time[1:] if model.time == "continuous" else probe.time,
        densities={name: without_zeros(values) for name, values in probe.densities.items()},
        traits={name: without_zeros(values) for name, values in probe.traits.items()},
    )
    for species in model.species:
        for _, key, node, links in species.expressions():
            if not tree.uses_time(node):
                continue
            values = now.value(node, links)
            finite = np.where(np.isfinite(values), values, 0.0)
            swing, size = np.ptp(finite, axis=0), np.abs(finite).max(axis=0)
            for turns in _PERIODS_LATER:
                later = replace(now, time=now.time + turns * period).value(node, links)
                allowed = turns * (_PERIOD_TOLERANCE * swing + _ROUNDING * (size + _LEAST_SIZE))
                if (bad := np.abs(later - values) > allowed).any():
                    first, where = now.where(values, bad, links)
                    raise InputError(
                        f"{model.name}, period: {key} does not repeat every {shown(period)}. It "
                        f"is {first:.8g}{where}, and {now.where(later, bad, links)[0]:.8g} a time "
                        f"{shown(turns * period)} later. Give its true period (a formula such as "
                        '"2*pi" will do), or remove period.'
                    )
