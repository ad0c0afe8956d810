"""One step of the explicit Runge-Kutta method of order 8 by Prince and Dormand (1981).

The error estimate combines those of orders 5 and 3 (Hairer, Nørsett and Wanner 1993).
"""

import math

import numpy as np

from evodisp._engine.equations.dynamics import dynamics
from evodisp._engine.equations.system import System
from evodisp._engine.linalg.vectors import add_multiple, copy
from evodisp._engine.native import Struct, Table, Vector, compiled

STAGES = 12
_THIRD_ORDER_WEIGHT = 0.01  # in the combined estimate, as published
# fmt: off
NODES = np.array([
    0.0, 0.05260015195876773, 0.0789002279381516, 0.1183503419072274, 0.2816496580927726,
    0.3333333333333333, 0.25, 0.3076923076923077, 0.6512820512820513, 0.6, 0.8571428571428571, 1.0,
])
# The lower triangle of the tableau, row by row, and then the weights of the result.
_WEIGHTS = np.array([
    0.05260015195876773,
    0.0197250569845379, 0.0591751709536137,
    0.02958758547680685, 0.0, 0.08876275643042054,
    0.2413651341592667, 0.0, -0.8845494793282861, 0.924834003261792,
    0.037037037037037035, 0.0, 0.0, 0.17082860872947386, 0.12546768756682242,
    0.037109375, 0.0, 0.0, 0.17025221101954405, 0.06021653898045596, -0.017578125,
    0.03709200011850479, 0.0, 0.0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402,
    0.008273789163814023,
    0.6241109587160757, 0.0, 0.0, -3.3608926294469414, -0.868219346841726, 27.59209969944671,
    20.154067550477894, -43.48988418106996,
    0.47766253643826434, 0.0, 0.0, -2.4881146199716677, -0.590290826836843, 21.230051448181193,
    15.279233632882423, -33.28821096898486, -0.020331201708508627,
    -0.9371424300859873, 0.0, 0.0, 5.186372428844064, 1.0914373489967295, -8.149787010746927,
    -18.52006565999696, 22.739487099350505, 2.4936055526796523, -3.0467644718982196,
    2.273310147516538, 0.0, 0.0, -10.53449546673725, -2.0008720582248625, -17.9589318631188,
    27.94888452941996, -2.8589982771350235, -8.87285693353063, 12.360567175794303,
    0.6433927460157636,
    0.054293734116568765, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
    -5.801203960010585, 0.3111643669578199, -0.1521609496625161, 0.20136540080403034,
    0.04471061572777259,
])
_FIFTH_ORDER_ERROR = np.array([
    0.01312004499419488, 0.0, 0.0, 0.0, 0.0, -1.2251564463762044, -0.4957589496572502,
    1.6643771824549864, -0.35032884874997366, 0.3341791187130175, 0.08192320648511571,
    -0.022355307863886294,
])
_THIRD_ORDER_ERROR = np.array([
    -0.18980075407240762, 0.0, 0.0, 0.0, 0.0, 4.450312892752409, 1.8915178993145003,
    -5.801203960010585, -0.4226823213237919, -0.1521609496625161, 0.20136540080403034,
    0.02265179219836082,
])
# fmt: on


class RungeKutta(Struct):
    """The stages of an explicit step."""

    stages: Table
    point: Vector  # at which the last stage was evaluated


def allocate_runge_kutta(count: int) -> RungeKutta:
    return RungeKutta(stages=np.zeros((STAGES, count)), point=np.zeros(count))


@compiled
def stage_point(stages: Table, s: int, state: Vector, step: float, point: Vector) -> None:
    """Set the point at which stage s is evaluated. For s = STAGES, it is the step's result."""
    row = s * (s - 1) // 2
    copy(state[: len(point)], point)
    for earlier in range(s):
        if _WEIGHTS[row + earlier] != 0.0:
            add_multiple(point, step * _WEIGHTS[row + earlier], stages[earlier])


@compiled
def step_error(stages: Table, step: float, result: Vector, sizes: Vector) -> float:
    """The largest error of a step, relative to the result or to the sizes."""
    fifth, third = 0.0, 0.0
    for i in range(len(result)):
        fine, coarse = 0.0, 0.0
        for s in range(STAGES):
            fine += _FIFTH_ORDER_ERROR[s] * stages[s, i]
            coarse += _THIRD_ORDER_ERROR[s] * stages[s, i]
        if not abs(result[i]) < math.inf:
            return math.inf
        unit = step / max(sizes[i], abs(result[i]))
        fifth, third = max(fifth, abs(fine * unit)), max(third, abs(coarse * unit))
    if not fifth > 0.0:
        return 0.0
    return fifth / math.sqrt(1.0 + _THIRD_ORDER_WEIGHT * (third / fifth) ** 2)


@compiled
def runge_kutta_step(
    system: System,
    method: RungeKutta,
    state: Vector,
    velocity: Vector,
    time: float,
    step: float,
    out: Vector,
) -> None:
    stages, point = method.stages, method.point[: len(out)]
    copy(velocity[: len(out)], stages[0])
    for s in range(1, STAGES):
        stage_point(stages, s, state, step, point)
        dynamics(system, point, time + NODES[s] * step, stages[s])
    stage_point(stages, STAGES, state, step, out)


@compiled
def fastest_rate(method: RungeKutta, state: Vector, velocity: Vector, size: Vector) -> float:
    """Estimate the fastest rate from the two velocities at the end of the last step."""
    apart, differing = 0.0, 0.0
    for i in range(len(velocity)):
        apart = max(apart, abs(state[i] - method.point[i]) / size[i])
        differing = max(differing, abs(velocity[i] - method.stages[STAGES - 1, i]) / size[i])
    return differing / apart if apart > 0.0 else 0.0
