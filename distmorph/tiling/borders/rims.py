"""Halos, passed as each chunk's rim, which can be cut once for both passes.

Dask's own overlap would hold some three rows of whole chunks in each.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

# −1, 0 or 1 along each spatial axis.
Side = tuple[int, ...]
# For the neighbour on each side, the piece that it needs of each of a chunk's arrays.
Rim = Mapping[Side, Sequence[np.ndarray]]


def sides(depths: Sequence[int]) -> list[Side]:
    """Return the sides on which a chunk has a halo."""
    steps = [(-1, 0, 1) if depth else (0,) for depth in depths]
    return [side for side in itertools.product(*steps) if any(side)]


def cut_rim(depths: Sequence[int], arrays: Sequence[np.ndarray]) -> Rim:
    """Copy out what a chunk's neighbours need of it."""
    cuts = [{-1: slice(depth), 0: slice(None), 1: slice(-depth, None)} for depth in depths]
    return {
        side: [array[..., *map(dict.get, cuts, side)].copy() for array in arrays]
        for side in sides(depths)
    }


def with_halo(
    arrays: Sequence[np.ndarray], around: Sequence[Side], *rims: Rim
) -> Sequence[np.ndarray]:
    """Surround a chunk's arrays with pieces from the rims of the neighbours `around` it."""
    if not rims:
        return arrays
    pieces = {
        side: rim[tuple(-step for step in side)] for side, rim in zip(around, rims, strict=True)
    }
    steps = [sorted({0, *axis}) for axis in zip(*around, strict=True)]

    def nested(number: int, side: Side) -> Any:
        if len(side) == len(steps):
            return pieces.get(side, arrays)[number]
        return [nested(number, (*side, step)) for step in steps[len(side)]]

    return [np.block(nested(number, ())) for number in range(len(arrays))]
