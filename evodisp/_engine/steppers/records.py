"""The records of an integration in progress.

A stepper may follow the change per period of an orbit, and an orbit is made by a stepper of its
own, so the two are declared together.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from evodisp._engine.equations.jacobian.record import Jacobian, allocate_jacobian
from evodisp._engine.equations.system import System
from evodisp._engine.native import Indices, Struct, Table, Vector
from evodisp._engine.steppers.krylov import Krylov
from evodisp._engine.steppers.runge_kutta import RungeKutta, allocate_runge_kutta
from evodisp._engine.tolerances import STEP_ERROR

_ROSENBROCK_STAGES = 6


class Rosenbrock(Struct):
    """The stages of a linearly implicit step."""

    stages: Table
    time_slope: Vector  # of the velocity, times the step
    carried: Vector  # from the earlier stages
    totals: Vector


class Differences(Struct):
    """A state nudged to either side, and the velocities there."""

    point: Vector
    above: Vector
    below: Vector


class Stepper(Struct):
    """An integrator, with its time, its step and the velocity at its present state."""

    time: float
    step: float
    rtol: float
    pace: float  # the largest gross rate
    velocity: Vector  # at the current state
    trial: Vector  # the state after the step being tried
    trial_velocity: Vector
    previous: Vector
    floor: Vector  # per population: below this, errors count as absolute
    size: Vector  # per population: the unit of its unknown
    stiff: bool  # whether the method is Rosenbrock's
    hints: int  # how many recent steps hinted that the other method would do better
    switches: int  # rises while most steps end on a change of ranking
    regrouped: bool  # whether the last step ended at a change in the ranking of patches
    full: bool  # it lacked the next two
    runge_kutta: RungeKutta
    rosenbrock: Rosenbrock
    jacobian: Jacobian
    differences: Differences
    matrix_free: bool  # whether the Jacobian is that of a large cycle, which the next stands for
    krylov: Krylov
    per_period: bool  # whether it follows the change per period, instead of the equations
    orbit: Orbit  # that follows each period
    # It is called by its address, since it calls its own callers.
    go_round: Callable[[System, Orbit, Vector, Vector], None]


class Orbit(Struct):
    """An accurate integration, and the range of each total over its last stretch."""

    stepper: Stepper
    state: Vector  # for following a copy of the community's
    change: Vector
    totals: Vector
    peak: Vector
    yardsticks: Vector  # what changes in each total are measured against
    trough: Vector
    rise: Vector
    fall: Vector
    swing: float  # the largest relative amplitude
    duration: float  # of the last period
    spent: int  # steps taken since the search for a cycle began
    mutant_scale: float  # the log of the factor that a rare mutant was scaled down by
    lifts: Indices  # per morph: how often it was scaled up, to keep it from underflow
    mesh: Vector  # under uneven forcing: the times of a period's steps


def allocate_differences(system: System) -> Differences:
    point, above, below = np.zeros((3, len(system.community.density)))
    return Differences(point=point, above=above, below=below)


def allocate_stepper(system: System) -> Stepper:
    count = len(system.community.density)
    per_entry = ("velocity", "trial", "trial_velocity", "previous", "floor", "size")
    stepper = Stepper(
        **{name: np.zeros(count) for name in per_entry},
        rtol=STEP_ERROR,
        jacobian=allocate_jacobian(system),
        differences=allocate_differences(system),
    )
    allocate_stages(system, stepper, count if count <= system.model.policy.most_preallocated else 0)
    return stepper


def allocate_stages(system: System, stepper: Stepper, count: int) -> None:
    stepper.runge_kutta, stepper.full = allocate_runge_kutta(count), False
    stepper.rosenbrock = Rosenbrock(
        stages=np.zeros((_ROSENBROCK_STAGES, count)),
        time_slope=np.zeros(count),
        carried=np.zeros(count),
        totals=np.zeros(len(system.ordinary)),
    )


def allocate_orbit(system: System, mesh_size: int) -> Orbit:
    per_total = ("totals", "peak", "yardsticks", "trough", "rise", "fall")
    return Orbit(
        stepper=allocate_stepper(system),
        state=np.zeros(len(system.community.density)),
        change=np.zeros(len(system.community.density)),
        **{name: np.zeros(len(system.ordinary)) for name in per_total},
        lifts=np.zeros(len(system.community.morphs), np.int64),
        mesh=np.empty(mesh_size),
    )
