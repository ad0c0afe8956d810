"""The predictor-corrector on curves in the plane, whose folds and crossings are known exactly."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

from evodisp._theory.numerics.continuation import (
    PARAMETER,
    Passage,
    Problem,
    Stepping,
    follow,
    leading_coordinate,
)
from evodisp._theory.numerics.stretch import Stretch

STEPPING = Stepping(
    first=0.01,
    shortest=1e-9,
    longest_in_parameter=0.1,
    longest_in_unknowns=0.1,
    leap=3,
    miss=0.01,
    same=1e-6,
)


class Root(NamedTuple):
    coordinates: np.ndarray


class Curve(Problem):
    """The zeros of a function of x and of a parameter p, which runs from -2 to 2."""

    def __init__(self, function):
        self.function = function

    def limits(self, solution):
        return np.array([-np.inf, -2]), np.array([np.inf, 2])

    def free(self, solution):
        return np.array([True])

    def correct(self, guess, like, held):
        point, moving = guess.copy(), np.eye(2)[0 if held == PARAMETER else 1]
        for _ in range(20):
            value = self.function(*(point + 1e-20j * moving))  # its imaginary part is the slope
            if abs(value.real) < 1e-14:
                return Root(point)
            if not value.imag:
                break
            point -= moving * value.real / (1e20 * value.imag)
        return None

    def between(self, first, second, share):
        chord = second.coordinates - first.coordinates
        held = leading_coordinate(chord, self.free(first))
        return self.correct(first.coordinates + share * chord, first, held)


def followed(problem, x, p, stepping=STEPPING):
    return follow(problem, Root(np.array([x, p], float)), stepping)


def columns(stretch):
    return np.transpose([root.coordinates for root in stretch])


def test_a_branch_is_followed_round_two_folds_to_both_ends_of_the_range():
    curve = Curve(lambda x, p: x**3 - x - p)
    track = followed(curve, -1, 0)
    (roots,) = track.stretches
    x, p = columns(roots)
    assert (p[0], p[-1], track.loose_ends, track.is_closed) == (-2, 2, [], False)
    assert (np.diff(x) > 0).all() and x**3 - x == approx(p, abs=1e-13)

    stretch = Stretch(roots, curve.between, 1e-12)
    middle = stretch.lengths[abs(x).argmin()]
    for end, sign in ((0.0, 1), (stretch.lengths[-1], -1)):
        fold = stretch.root(lambda root: 3 * root.coordinates[0] ** 2 - 1, end, middle)
        assert stretch.at(fold).coordinates[PARAMETER] == approx(sign * 2 / 27**0.5, abs=1e-12)


@pytest.mark.parametrize("angle", [0.001, 0.7, np.pi / 2, 4])
def test_a_circle_is_gone_round_once_from_any_start(angle):
    track = followed(Curve(lambda x, p: x**2 + p**2 - 1), np.sin(angle), np.cos(angle))
    x, p = columns(track.stretches[0])
    turned = np.unwrap(np.arctan2(x, p))
    assert track.is_closed and abs(turned[-1] - turned[0]) == approx(2 * np.pi)


def test_a_branch_goes_straight_through_another_that_crosses_it():
    x, p = columns(followed(Curve(lambda x, p: x * (p - x)), 1, 1).stretches[0])
    assert (p[0], p[-1]) == (-2, 2) and x == approx(p, abs=1e-6)


def test_an_event_can_move_on_to_the_branch_that_crosses():
    class Population(Curve):
        """It has the density p, or 0 where that would be negative."""

        def pass_events(self, step):
            if step.ahead.coordinates[0] >= 0:
                return Passage([step.ahead])
            self.function = lambda x, p: x
            crossing = Root(np.zeros(2))
            return Passage([crossing], [crossing], heading=np.array([0.0, -1.0]))

    absent, present = map(columns, followed(Population(lambda x, p: p - x), 1, 1).stretches)
    assert not absent[0].any() and absent[1][[0, -1]].tolist() == [-2, 0]
    assert present[0] == approx(present[1]) and present[1][[0, -1]].tolist() == [0, 2]


def test_a_branch_that_stops_is_given_up_at_its_end_with_its_heading():
    line = Curve(lambda x, p: x - p / 2 if p.real < 1 else 1 + 0j)
    ((last, heading),) = followed(line, 0, 0).loose_ends
    assert last.coordinates == approx([0.5, 1], abs=1e-8) and heading == approx([0.5, 1])


def test_steps_land_on_every_station():
    stations = tuple(np.arange(-16, 17) / 8)
    track = followed(Curve(lambda x, p: x - p / 3), 0.1, 0.3, replace(STEPPING, stations=stations))
    assert set(stations) <= set(columns(track.stretches[0])[1])
