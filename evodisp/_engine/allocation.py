"""The memory that compiled code works in. Pages that it never touches cost nothing."""

from dataclasses import dataclass

import numpy as np

from evodisp._engine.attractors.stability import KRYLOV, QR_LIMIT
from evodisp._engine.equations import records
from evodisp._engine.equations.blocks import Equations
from evodisp._engine.equations.jacobian import ALWAYS_DENSE, DENSE_LIMIT
from evodisp._engine.invasion.fitness import MONODROMY_LIMIT
from evodisp._engine.invasion.resident_cycle import TRACK_PATCHES, TRACK_STEPS
from evodisp._engine.linalg.records import Matrix, Sparse, Spectrum
from evodisp._engine.native.declarations import layout
from evodisp._engine.steppers import orbit
from evodisp._engine.steppers.quadrature import FREE_STEPS, JOINED_STEPS
from evodisp._engine.steppers.runge_kutta import STAGES
from evodisp._model.forcing.timetable import Timetable
from evodisp._model.model import Integers, Landscape, Model

_ORBIT_RTOL = 1e-11
_LONGEST_MESH = 256  # periods of the forcing: the longest cycle that is recognised


@dataclass(frozen=True)
class Elimination:
    """An order of the patches that keeps LU factors sparse, and what it costs."""

    order: Integers
    work: float
    fill: float


def plan_elimination(landscape: Landscape, links: Integers) -> Elimination:
    count = len(landscape.patches)
    if count <= 8 or len(links) > count * count / 3:
        return Elimination(np.arange(count), count**3 / 3, count * (count + 1) / 2)
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    ends = (landscape.sources[links], landscape.targets[links])
    pattern = coo_array((np.ones(len(links)), ends), shape=(count, count))
    pattern = pattern + pattern.T
    dominant = (diags_array(pattern.sum(axis=0) + 1.0) - pattern).tocsc()
    options = {"SymmetricMode": True}
    factors = splu(dominant, "MMD_AT_PLUS_A", 0.0, relax=1, options=options)
    heights = np.diff(factors.L.indptr).astype(float)
    return Elimination(np.argsort(factors.perm_c), float(heights @ heights), float(heights.sum()))


def _arrays(struct: type, length: int, *names: str) -> dict[str, np.ndarray]:
    kinds = {"indices": np.int64, "vector": np.float64}
    return {name: np.zeros(length, kinds[layout(struct)[name][1]]) for name in names}


def _matrix(size: int, entries: int, fill: int, dense_limit: int = DENSE_LIMIT) -> Matrix:
    sparse, dense = Sparse, min(size, dense_limit)
    per_unknown = (
        "starts sequence lower_starts upper_starts diagonal step_of_row row_of_step pruned "
        "visited reach stack cursor work"
    )
    parts: dict[str, np.ndarray] = {}
    if size > ALWAYS_DENSE and entries:
        parts |= _arrays(
            sparse, entries, "rows", "columns", "values", "column_rows", "column_values"
        )
        parts |= _arrays(sparse, fill, "lower_rows", "lower_values", "upper_rows", "upper_values")
        parts |= _arrays(sparse, size + 1, *per_unknown.split())
    return Matrix(
        **_arrays(Matrix, dense * dense, "entries", "factors"),
        **_arrays(Matrix, size, "pivots", "gross"),
        sparse=sparse(**parts),
    )


def _stepper(entries: int, jacobian: Matrix) -> records.Stepper:
    names = ("velocity", "trial", "previous", "point", "floor", "size", "slot")
    return records.Stepper(
        **_arrays(records.Stepper, entries, *names),
        stages=np.zeros((STAGES, entries)),
        unknowns=np.zeros(len(jacobian.gross)),
        jacobian=jacobian,
        rtol=_ORBIT_RTOL,
    )


def _track(model: Model, entries: int, has_rules: bool) -> records.Track:
    patches = len(model.landscape.patches)
    if has_rules or model.time == "discrete" or patches > TRACK_PATCHES:
        return records.Track()
    return records.Track(
        **_arrays(records.Track, patches**2, "columns", "point", "sizes"),
        start=np.zeros(entries),
        times=np.empty(TRACK_STEPS + 1),
        totals=np.empty((TRACK_STEPS * STAGES, len(model.species) * patches)),
        growth=np.empty((TRACK_STEPS * STAGES, patches)),
        stages=np.zeros((STAGES, patches**2)),
    )


def _community(model: Model, capacity: int, routes: int) -> records.Community:
    patches = len(model.landscape.patches)
    morphs = [
        records.Morph(
            traits=model.initial_strategy,
            **_arrays(records.Morph, patches, "growth", "fitness", "effort"),
            **_arrays(records.Morph, routes, "rate", "survival"),
        )
        for _ in range(capacity)
    ]
    return records.Community(
        morphs=morphs, **_arrays(records.Community, capacity * patches, "density", "dormant")
    )


def _settings(model: Model) -> records.Settings:
    run = model.run
    return records.Settings(
        shortcuts=run.contest == "auto",
        reseed=run.reseed,
        inoculum=run.inoculum,
        extinction=run.extinction,
        neutral=run.neutral,
        rtol=run.rtol,
    )


def _timetable(plan: Timetable) -> records.Timetable:
    times = FREE_STEPS + JOINED_STEPS + _LONGEST_MESH * len(plan.stops) if plan.uneven else 0
    return records.Timetable(
        stops=plan.stops,
        longest_step=plan.longest_step,
        instant=plan.instant,
        uneven=plan.uneven,
        mesh=np.empty(times),
    )


def allocate(
    model: Model,
    equations: Equations,
    elimination: Elimination,
    plan: Timetable,
    capacity: int,
    room: int,
) -> records.System:
    """A system for up to `capacity` morphs; `room` multiplies the space for sparse factors."""
    patches, species = len(model.landscape.patches), equations.species
    entries, totals = capacity * patches, len(species) * patches
    routes = max(len(kind.sources) for kind in species)
    unknowns = entries + totals + capacity * (equations.environment_size - totals)
    couplings = max(sum(len(block.inputs) for block in kind.varying) for kind in species)
    additions = room * capacity * (4 * patches + 2 * routes + 2 * couplings)
    fill = room * int(2 * min(capacity, 4) * capacity * (elimination.fill + patches))
    has_rules = any(kind.rule for kind in species)
    dense_limit = unknowns if has_rules else DENSE_LIMIT
    return records.System(
        values=equations.values,
        slopes=equations.slopes,
        lap=orbit.lap.address,  # type: ignore[attr-defined]
        patches=patches,
        species=species,
        discrete=model.time == "discrete",
        forcing=model.period or 0.0,
        timed=model.forced,
        timetable=_timetable(plan),
        conserves=any(kind.conserved for kind in species),
        has_rules=has_rules,
        patch_order=elimination.order,
        patch_work=elimination.work,
        patch_fill=elimination.fill,
        settings=_settings(model),
        community=_community(model, capacity, routes),
        **_arrays(
            records.System,
            equations.environment_size,
            "environment",
            "auxiliary",
            "units",
            "tangent",
        ),
        **_arrays(
            records.System, patches, "marks", "queue", "reached", "terms", "eigenvector", "iterate"
        ),
        **_arrays(records.System, totals, "reference"),
        tied=np.zeros(2 * totals, np.int64),
        **{
            f"before_{name}": records.Snapshot(
                **_arrays(records.Snapshot, entries, "density", "dormant")
            )
            for name in ("contest", "settling", "wandering", "relaxing", "polishing")
        },
        columns=np.zeros((min(patches, MONODROMY_LIMIT),) * 2),
        slide=np.zeros((3, entries)),
        settling=_stepper(entries, _matrix(unknowns, additions, fill, dense_limit)),
        orbit=records.Orbit(
            stepper=_stepper(entries, _matrix(unknowns, additions, fill, dense_limit)),
            **_arrays(records.Orbit, entries, "state", "change"),
            **_arrays(
                records.Orbit,
                totals,
                "first_return",
                "peak",
                "trough",
                "rise",
                "fall",
                "earlier_peak",
            ),
            batches=np.zeros(MONODROMY_LIMIT),
        ),
        track=_track(model, entries, has_rules),
        invasion=_matrix(
            patches, 2 * (patches + routes), room * int(elimination.fill + 2 * patches)
        ),
        ties=_matrix(totals if has_rules else 0, 0, 0, totals),
        spectrum=Spectrum(
            matrix=np.zeros(min(entries, QR_LIMIT) ** 2),
            **_arrays(Spectrum, QR_LIMIT, "real", "imaginary"),
            basis=np.zeros((KRYLOV + 1, entries if entries > QR_LIMIT else 0)),
        ),
    )


def allocate_census(system: records.System, components: int) -> records.Census:
    return records.Census(
        **_arrays(records.Census, len(system.community.density), "density", "fitness"),
        effective=np.zeros(components),
        weights=np.zeros((4, components)),
    )


def mutation_of(model: Model) -> records.Mutation:
    def per_component(values: list[float]) -> np.ndarray:
        return np.repeat(values, [len(trait.labels) for trait in model.traits])

    evolving = {trait.species for trait in model.traits}
    return records.Mutation(
        evolving=[k for k, species in enumerate(model.species) if species.name in evolving],
        lowest=per_component([trait.min for trait in model.traits]),
        highest=per_component([trait.max for trait in model.traits]),
        step=per_component([trait.step for trait in model.traits]),
        logarithmic=per_component([trait.scale == "log" for trait in model.traits]),
        single=per_component([trait.per is None for trait in model.traits]),
        establishment=model.run.establishment or 0.0,
        **_arrays(records.Mutation, len(model.initial_strategy), "within", "beyond", "outward"),
    )
