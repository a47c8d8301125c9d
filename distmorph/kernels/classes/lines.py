"""An image of any number of dimensions as *lines* along its last axis, and their neighbours."""

import itertools
import math

import numpy as np


def earlier_moves(ndim: int, connectivity: int) -> np.ndarray:
    """Return the moves (move, axis) from a pixel to the neighbours that come before it.

    In two dimensions they are in GDAL's order: up, up-left, up-right, left. Left is always last.
    """
    moves = itertools.product(*[(-1, 0, 1)] * (ndim - 1), (0, -1, 1))
    return np.array([m for m in moves if m < (0,) * ndim and np.count_nonzero(m) <= connectivity])


def flat_steps(moves: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return how far each move goes in a flattened array."""
    return moves @ np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int64)


def stay_inside(moves: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return whether each move from each line ends on a line of the image, as (line, move)."""
    inside = np.ones((*shape[:-1], len(moves)), bool)
    for axis in range(len(shape) - 1):
        along = np.moveaxis(inside, axis, 0)
        along[0] &= moves[:, axis] >= 0
        along[-1] &= moves[:, axis] <= 0
    return inside.reshape(math.prod(shape[:-1]), len(moves))
