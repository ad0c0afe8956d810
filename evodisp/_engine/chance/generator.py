"""Uniform and normal draws from a state of four integers.

The bits are those of Doty-Humphrey's SFC64, which NumPy also has, and seeds. Normal draws use the
ziggurat of Marsaglia and Tsang (2000).
"""

import math
import zlib

import numpy as np

from evodisp._engine.native import Indices, Struct, Vector, compiled, entry

_ONE, _LEFT, _RIGHT, _TURN, _BACK = (np.uint64(bits) for bits in (1, 3, 11, 24, 40))
_UNIT = 2.0**-53  # a draw's upper 53 bits count these
_SPARE = np.uint64(11)  # the lower bits, which choose a layer of the ziggurat

# Layers of equal area under exp(-x^2/2). The lowest includes the tail, from `_TAIL` on.
_LAYERS, _TAIL, _AREA = 256, 3.6541528853610088, 0.00492867323397465


def _layer_widths() -> Vector:
    widths = [_AREA / math.exp(-(_TAIL**2) / 2), _TAIL]
    while len(widths) < _LAYERS:
        top = _AREA / widths[-1] + math.exp(-(widths[-1] ** 2) / 2)
        widths.append(math.sqrt(-2 * math.log(top)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


class Generator(Struct):
    """A stream of random numbers."""

    state: Indices  # all of it: to go on from a checkpoint, copy these four back


def stream(seed: int, purpose: str, *replicate: int) -> Indices:
    """A generator's first state. Streams that differ in any argument are independent."""
    key = (zlib.crc32(purpose.encode()), *replicate)
    bits = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key))
    return np.array(bits.state["state"]["state"], np.uint64).view(np.int64)


@compiled
def _next_bits(generator: Generator) -> int:
    state = generator.state
    a, b, c = np.uint64(state[0]), np.uint64(state[1]), np.uint64(state[2])
    counter = np.uint64(state[3])
    bits = a + b + counter
    state[0] = np.int64(b ^ (b >> _RIGHT))
    state[1] = np.int64(c + (c << _LEFT))
    state[2] = np.int64(((c << _TURN) | (c >> _BACK)) + bits)
    state[3] = np.int64(counter + _ONE)
    return np.int64(bits)  # type: ignore[return-value]


@compiled
def _as_fraction(bits: int) -> float:
    return float(np.int64(np.uint64(bits) >> _SPARE)) * _UNIT


@entry
def uniform(generator: Generator) -> float:
    """A uniform draw from 0 to just below 1."""
    return _as_fraction(_next_bits(generator))


@compiled
def _in_tail(generator: Generator) -> float:
    while True:
        beyond = -math.log(1.0 - uniform(generator)) / _TAIL
        if -2.0 * math.log(1.0 - uniform(generator)) > beyond * beyond:
            return _TAIL + beyond


@entry
def normal(generator: Generator) -> float:
    """A normal draw with mean 0 and standard deviation 1."""
    while True:
        bits = _next_bits(generator)
        layer = bits & (_LAYERS - 1)
        x = (2.0 * _as_fraction(bits) - 1.0) * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        if layer == 0:
            return _in_tail(generator) if x > 0.0 else -_in_tail(generator)
        height = _HEIGHTS[layer] + uniform(generator) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x * x / 2):
            return x


@entry
def fill_normal(generator: Generator, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = normal(generator)
