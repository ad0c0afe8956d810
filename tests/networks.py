"""Seeded networks like those of larvae on a current, and their logistic ecology in SciPy alone.

The tests use small ones, and the benchmarks large ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import eigs, spsolve
from scipy.spatial import KDTree

from evodisp import build_model

_MOST_LEAVING = 0.95  # of a patch's larvae, at a rate of 1


@dataclass(frozen=True)
class Network:
    capacity: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    flows: np.ndarray

    def tables(self):
        """Its patches and its links, as pandas frames."""
        import pandas as pd

        patches = pd.DataFrame({"id": np.arange(len(self.capacity)), "K": self.capacity})
        return patches, pd.DataFrame({"from": self.sources, "to": self.targets, "flow": self.flows})

    def model(self, rate=0.5, growth="1 - N/K", initial="K", move="m*flow", **keys):
        patches, links = self.tables()
        return build_model(
            landscape={"patches": {"file": patches, "id": "id"}, "links": links},
            **{
                "species": {"N": {"growth": growth, "initial": initial, "moves": [{"rate": move}]}},
                "traits": {"m": {"species": "N", "initial": rate, "max": 10}},
                **keys,
            },
        )

    def movement(self):
        """At a rate of 1: columns are sources."""
        shape = (len(self.capacity),) * 2
        flows = sparse.csc_array((self.flows, (self.targets, self.sources)), shape=shape)
        return (flows - sparse.diags_array(flows.sum(axis=0))).tocsc()

    def parts(self):
        """Per patch: the number of its strongly connected part."""
        return csgraph.connected_components(self.movement(), connection="strong")[1]

    def equilibrium(self, rate):
        """By Newton's method from the capacities, with SuperLU."""
        movement, density = rate * self.movement(), self.capacity.copy()
        for _ in range(100):
            change = movement @ density + density * (1 - density / self.capacity)
            jacobian = movement + sparse.diags_array(1 - 2 * density / self.capacity)
            step = spsolve(jacobian.tocsc(), -change)
            density += step
            if (abs(step) < 1e-9 * density + 1e-30).all():
                return density
        raise RuntimeError("Newton's method did not converge.")

    def fitness(self, density, rate):
        """A rare mutant's: the largest eigenvalue of any strongly connected part."""
        matrix = (rate * self.movement() + sparse.diags_array(1 - density / self.capacity)).tocsr()
        parts, roots = self.parts(), []
        for inside in (np.flatnonzero(parts == part) for part in np.unique(parts)):
            block = matrix[inside][:, inside]
            if len(inside) <= 400:
                roots.append(np.linalg.eigvals(block.toarray()).real.max())
            else:  # no column of it sums to more than 1
                roots.append(eigs(block, 1, sigma=1.0, v0=density[inside], ncv=60)[0][0].real)
        return max(roots)


def currents(patches, seed, *, neighbours=25, decades=10, upstream=0.3):
    """Clustered patches, each linked to some of its neighbours, and seldom against the current.

    Flows range over `decades` orders of magnitude, and capacities over about five. Only the share
    `upstream` of patches send anything upstream, so the network falls into many one-way parts.
    """
    random = np.random.default_rng(seed)
    centres = random.random((max(patches // 25, 2), 2))
    places = random.choice(centres, patches) + random.normal(0, patches**-0.5 * 2, (patches, 2))
    targets = KDTree(places).query(places, min(2 * neighbours, patches - 1) + 1)[1][:, 1:]
    sources = np.broadcast_to(np.arange(patches)[:, None], targets.shape)
    eddy = random.random(patches) < upstream
    downstream = places[targets, 0] > places[sources, 0]
    linked = (downstream | eddy[sources]) & (random.random(targets.shape) < 0.6)
    sources, targets = sources[linked], targets[linked]
    flows = 10 ** random.uniform(-decades, 0, len(sources))
    flows *= _MOST_LEAVING / np.maximum(np.bincount(sources, flows), 1)[sources]
    return Network(random.lognormal(0, 1.8, patches), sources, targets, flows)


def well_mixed(patches, seed, *, reach=np.inf, decades=10):
    """Patches along a coast, linked both ways within `reach`, which is a share of its length.

    Flows fall with distance, by `decades` orders of magnitude over the coast or that reach.
    """
    random = np.random.default_rng(seed)
    places = random.random((patches, 2)) * [1, 0.15]
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    sources, targets = np.nonzero((distance < reach) & (distance > 0))
    flows = 10 ** (-decades * distance[sources, targets] / min(reach, 1))
    flows *= random.lognormal(0, 1, len(flows))
    flows *= _MOST_LEAVING / np.bincount(sources, flows).max()
    return Network(random.uniform(0.5, 1.5, patches), sources, targets, flows)
