"""The food chain of DeAngelis et al. (2011), written out by hand for the peers.

A state is the resource in each patch, then the predator, then each morph of the forager.
"""

from collections.abc import Callable
from itertools import product

import numba
import numpy as np
from numbalsoda import lsoda_sig

from evodisp import Model
from evodisp._engine.ecology import State
from evodisp._model.model import Floats

FORAGER = 1  # its place among the model's species
MOST_STEPS = 10_000
STANDARD = (1e-6, 1e-12)  # rtol and atol
TOLERANCES = [STANDARD, (1e-5, 1e-8), *product((1e-2, 1e-3, 1e-4), (1e-6, 1e-9))]


def parameters(model: Model) -> Floats:
    """A row for each of r, K, a, b, d, f, c and dm, with a column per patch."""
    names, patches = ("r", "K", "a", "b", "d", "f", "c", "dm"), len(model.landscape.patches)
    return np.array([np.broadcast_to(model.parameters[name], patches) for name in names])


def movement(strategy: Floats) -> Floats:
    """What movement adds to a morph's matrix: for table 1 with one trait, or B1 with two."""
    if len(strategy) == 1:
        moves = [(0, 1, 0.01, 0.15), (1, 0, strategy[0], 0.15)]
    else:
        moves = [(0, 1, 0.23, 0.03), (0, 2, 0.21, 0.02), (1, 2, 0.2, 0.01)]
        moves += [(1, 0, strategy[0], 0.03), (2, 0, strategy[1], 0.01)]
    matrix = np.zeros((len(strategy) + 1,) * 2)
    for source, target, rate, loss in moves:
        matrix[source, source] -= rate
        matrix[target, source] += (1 - loss) * rate
    return matrix


def peer_state(state: State) -> Floats:
    """One of evodisp's communities in the peers' order."""
    return state.density[[0, 2, FORAGER, *range(3, len(state.density))]].ravel()


def equations(model: Model, morphs: int) -> tuple[Callable, Callable, Callable]:
    """The change as a C function for numbalsoda; the change and its Jacobian for CVODE.

    Sizes and parameters are compiled in as constants. `moves` is the morphs' `movement`, flat.
    """
    r, K, a, b, d, f, c, dm = (row.copy() for row in parameters(model))
    n = len(r)

    @numba.njit(fastmath=True, error_model="numpy", inline="always")
    def change(t, y, out, moves):
        for i in range(n):
            resource, predator, foragers = y[i], y[n + i], 0.0
            growth = b[i] * a[i] * resource - d[i] - f[i] * predator
            for k in range(morphs):
                own = y[(2 + k) * n + i]
                foragers, total = foragers + own, growth * own
                for j in range(n):
                    total += moves[(k * n + i) * n + j] * y[(2 + k) * n + j]
                out[(2 + k) * n + i] = total
            out[i] = resource * (r[i] * (1 - resource / K[i]) - a[i] * foragers)
            out[n + i] = predator * (c[i] * f[i] * foragers - dm[i])

    @numba.njit(fastmath=True, error_model="numpy")
    def jacobian(y, out, moves):
        out[:] = 0.0
        for i in range(n):
            resource, predator, foragers = y[i], y[n + i], 0.0
            for k in range(morphs):
                row = (2 + k) * n + i
                foragers += y[row]
                out[i, row], out[n + i, row] = -a[i] * resource, c[i] * f[i] * predator
                out[row, i], out[row, n + i] = b[i] * a[i] * y[row], -f[i] * y[row]
                for j in range(n):
                    out[row, (2 + k) * n + j] = moves[(k * n + i) * n + j]
                out[row, row] += b[i] * a[i] * resource - d[i] - f[i] * predator
            out[i, i] = r[i] * (1 - 2 * resource / K[i]) - a[i] * foragers
            out[n + i, n + i] = c[i] * f[i] * foragers - dm[i]

    @numba.cfunc(lsoda_sig, fastmath=True, error_model="numpy")
    def for_lsoda(t, y, out, moves):
        change(t, y, out, moves)

    return for_lsoda, change, jacobian
