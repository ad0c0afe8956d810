"""Made-up lineages, so that every stored value is known."""

import dataclasses

import numpy as np

from evodisp import load_model
from evodisp._dynamics.invasions.dynamics import INVASIONS
from evodisp._dynamics.invasions.schema import history_of
from evodisp._engine.cloud import LEVELS, Ancestry, Cloud, Maps, Samples, Survivors
from evodisp._engine.lineage import Communities, Lineage, Members, Morphs
from evodisp._store.batch import Batch
from evodisp._store.output import Output
from evodisp._store.study import Study


def study(replicates=3, mutations=100):
    model = load_model("travel-loss")
    settings = {"replicates": replicates, "mutations": mutations, "seed": 2**63 - 1}
    return Study(model.with_settings(**settings), {"eps": (0.1, 0.2)}, {"evodisp": "0.1.0"})


def lineage(seed, mutations=100, stop="budget", message=""):
    """As the `History` that the store takes and gives back."""
    rng = np.random.default_rng(seed)
    morphs, communities = rng.integers(3, 40, 2)
    size = rng.integers(1, 4, communities)
    made = Lineage(
        Morphs(
            *(rng.integers(0, 3, morphs) for _ in range(4)),
            *rng.normal(size=(2, morphs)),
            rng.integers(0, 6, morphs),
            rng.normal(size=(morphs, 1)),
        ),
        Communities(
            np.arange(communities),
            rng.integers(0, 6, communities),
            np.full(communities, np.nan),
            size,
            rng.normal(size=(communities, 1)),
            rng.normal(size=communities),
        ),
        Members(rng.integers(0, morphs, size.sum()), rng.random((size.sum(), 2))),
        mutations,
        *rng.integers(0, 30, 2).tolist(),
        stop,
        message,
        np.frombuffer(rng.bytes(8 * rng.integers(0, 20))),  # any bits, odd NaNs included
    )
    return history_of(made)


def batch(lineages):
    return Batch.of(INVASIONS.schema, lineages)


def cloud(means, offsets, *, substitutions=100):
    """Of one species with one trait, in 1,000 individuals, which lie at `offsets` about `means`.

    There is a sample at each whole time. `substitutions` are the neutral ones of the second half.
    """
    values = np.asarray(means)[:, None] + np.quantile(offsets, np.linspace(0, 1, 1000))
    times, morphs = np.arange(len(values), dtype=float), np.arange(1000)
    samples = Samples(
        times,
        values.mean(axis=1)[:, None],
        values.std(axis=1)[:, None],
        np.quantile(values, LEVELS, axis=1, method="nearest").T[:, None],
        np.full((len(times), 1, 1), 1000.0),
        np.full((len(times), 1), 1000),
    )
    return Cloud(
        samples,
        Maps(times[-1:], np.full((1, 1, 2), 500.0)),
        Ancestry(morphs, 0 * morphs, morphs - 1, 0.0 * morphs, values[-1, :, None]),
        Survivors(morphs, morphs % 2, np.ones_like(morphs)),
        times[-1],
        2000 * substitutions,
        "budget",
        "",
        np.empty(0),
    )


def bits(value):
    if dataclasses.is_dataclass(value):
        return {field.name: bits(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: bits(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value


def write(path, groups, *, finish=True, of=None, **options):
    with Output(path, **{"resume": False, "overwrite": False, **options}) as output:
        output.begin(of or study())
        for group in groups:
            output.add(Batch.of(output.results.study.schema, group))
        (output.finish() if finish else output.results).close()
    return path
