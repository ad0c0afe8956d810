"""How closely strategies are followed, which depends on how exact their gradient is.

Lengths are in the coordinates of `Chart`, in which the parameter's whole range is 20 long.
"""

from dataclasses import dataclass

from evodisp._engine.ecology import State


@dataclass(frozen=True)
class Precision:
    solved: float  # a step of Newton's method that is shorter has arrived
    vanished: float  # of its stated noise: a gradient that no further step can improve
    nudge: float  # for the gradient's slopes by differences
    located: float  # of a change of kind, and of the end of an attractor
    same: float  # two solutions that are closer are one
    interpolated: float  # the estimated error up to which a value between nodes is not solved


# A resident that never repeats is followed by `sampled`, which needs none of these.
_PRECISIONS = {
    "equilibrium": Precision(
        solved=1e-10, vanished=1e-4, nudge=1e-6, located=1e-8, same=1e-4, interpolated=1e-6
    ),
    "cycle": Precision(
        solved=1e-7, vanished=1e-2, nudge=1e-3, located=1e-5, same=1e-3, interpolated=1e-5
    ),
}

# At a fold, a bound or a change of kind some slope is 0. This far off, it has a sign.
CLEAR = 0.02
# A branch that can go no further has reached a known point if it is this near to it. The traits
# get more room, because two morphs that merge close in as the root of the parameter's distance.
NEAR_IN_VALUE, NEAR_IN_TRAITS = 0.04, 0.5


def precision_of(state: State) -> Precision:
    return _PRECISIONS[state.kind]
