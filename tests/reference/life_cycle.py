"""One morph's matrix A: dn/dt = A n, or in discrete time the next n is A n, before `sites`."""

import numpy as np

from reference.expressions import closure, varies


def matrix_of(species, view):
    """A as a function of the time and a `Crowd`, for the morph whose `view` this is."""
    model = view.model
    eye = np.eye(model.compartments)
    # For each stage, the matrix that puts a value per patch in that stage's compartments.
    places = np.hsplit(eye, model.compartments // len(model.landscape.patches))
    stages = list(zip(species.stages, places, strict=False))

    def flow(rate, source, effect):
        """Each head in a column of `source` has that column's `effect`, at `rate`."""
        value = closure(rate, view)
        return varies(rate), lambda *now: (effect * value(*now)) @ source.T

    growth = [flow(stage.growth, own, own) for stage, own in stages]
    births = [flow(b.rate, own, places[b.stage]) for stage, own in stages for b in stage.births]
    becomes = [
        flow(b.rate, own, places[b.stage] - own) for stage, own in stages for b in stage.becomes
    ]
    moves = [_movement(move, own, view) for stage, own in stages for move in stage.moves]
    if model.time == "continuous":
        return _added(growth + becomes + births + moves)
    growth, births, becomes, moves = map(_added, (growth, births, becomes, moves))
    return lambda *now: (eye + moves(*now)) @ ((eye + becomes(*now)) @ growth(*now) + births(*now))


def _movement(move, own, view):
    if move.rule:
        raise NotImplementedError("the reference does not cover ideal and myopic movement")
    land = view.model.landscape
    if land.pool:
        leave = own * np.isin(np.arange(len(land.patches)), move.pooled)
        arrive = own.mean(axis=1, keepdims=True)
    else:
        view = view._replace(links=move.links)
        leave, arrive = own[:, land.sources[move.links]], own[:, land.targets[move.links]]
    rate, loss = closure(move.rate, view), closure(move.loss, view)
    changes = varies(move.rate) or varies(move.loss)
    return changes, lambda *now: ((arrive * (1 - loss(*now)) - leave) * rate(*now)) @ leave.T


def _added(flows):
    """The sum of some (whether it varies, matrix function), with the steady ones added once."""
    steady = sum(matrix(0.0, None) for changes, matrix in flows if not changes)
    changing = [matrix for changes, matrix in flows if changes]

    def total(*now):
        result = steady
        for matrix in changing:
            result = result + matrix(*now)
        return result

    return total
