"""Random numbers that depend on a pixel's position, and not on the order of drawing.

Each is the output of Steele, Lea and Flood's SplitMix64 at an index, in a stream that the seed and
a label choose.
"""

import math

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import inlined, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def uniform(seed: int, stream: int, positions: np.ndarray) -> np.ndarray:
    """Return one number in (0, 1) for each uint64 position."""
    out = np.empty(positions.shape)
    _uniform(np.uint64(seed), np.uint64(stream), flat_input(positions), out.reshape(-1))
    return out


def normal(seed: int, stream: int, positions: np.ndarray) -> np.ndarray:
    """Return one standard normal number for each position, using `stream` and the next."""
    out = uniform(seed, stream, positions)
    _box_muller(out.reshape(-1), uniform(seed, stream + 1, positions).reshape(-1))
    return out


@inlined
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@kernel
def _uniform(seed: np.uint64, stream: np.uint64, positions: np.ndarray, out: np.ndarray) -> None:
    start = _mix(_mix(seed + _GOLDEN) + (stream + np.uint64(1)) * _GOLDEN)
    for i in range(out.size):
        out[i] = ((_mix(start + positions[i] * _GOLDEN) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _box_muller(radii: np.ndarray, turns: np.ndarray) -> None:
    for i in range(radii.size):
        radii[i] = math.sqrt(-2 * math.log(radii[i])) * math.cos(2 * math.pi * turns[i])
