"""A local computation on blocks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from distmorph.core.arrays import Extras
from distmorph.core.block import Block, Region
from distmorph.core.result import ResultSpec


class Unpainted(Protocol):
    """A result whose pixels are still to be made, and so can be made where they are wanted."""

    def pixels(self) -> np.ndarray:
        """Return them all, as (band, *spatial)."""

    def paint(self, region: Region, out: np.ndarray) -> None:
        """Write those of a region to `out`, each of whose bands is contiguous."""


Result = np.ndarray | Unpainted


@dataclass(frozen=True, eq=False)
class Stage:
    """A function of a block in which each pixel depends on nothing further than `halo` away.

    `compute` returns a result (band, *spatial) or, along a new axis, yields one at a time. Unless
    its values are the input's pixels, invalid pixels are then overwritten with the result's mark.
    It must pickle, since it travels to workers.
    """

    compute: Callable[[Block], Result | Iterable[Result]]
    halo: tuple[int, ...]
    result: ResultSpec
    extras: Extras = field(default_factory=dict)
