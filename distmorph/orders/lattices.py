"""One block under one order, in whichever form erodes and dilates fastest.

A lattice turns the block into a *state*, passes states through windows, and turns the last state
back into pixels. So the bands are touched once, however long the chain is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.kernels.arrays import as_unsigned
from distmorph.kernels.codes import decode, decode_into, encode
from distmorph.kernels.flat import flat_extremum
from distmorph.kernels.gather import follow, gather, gather_bands
from distmorph.kernels.packing import pack, unpack
from distmorph.kernels.ranks import dense_ranks

State = Any
# (source, valid, window, greatest) -> each window's winning member. See kernels/gather.py.
Picker = Callable[[np.ndarray | None, np.ndarray, np.ndarray, bool], np.ndarray]


class Lattice(ABC):
    """The last axes of a state are the block's spatial axes."""

    def __init__(self, block: Block, start: State) -> None:
        self.block, self.start = block, start

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        """Give each valid place the extremum of the valid places under a centred window."""
        return flat_extremum(state, valid, window, greatest)

    @abstractmethod
    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        """Write the pixels of a region of the state to `out`, each of whose bands is contiguous."""

    def pixels(self, state: State) -> np.ndarray:
        """Return the state's pixels as (band, *spatial)."""
        self.paint(state, (), out := np.empty(self.block.pixels.shape, self.block.pixels.dtype))
        return out


class ValueLattice(Lattice):
    """The state is the bands' own codes."""

    def __init__(self, block: Block) -> None:
        super().__init__(block, encode(block.pixels))

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        decode_into(state[:, *region], out)

    def pixels(self, state: State) -> np.ndarray:
        return decode(state, self.block.pixels.dtype)


class PackedLattice(Lattice):
    """The state is one word that holds a pixel's integer bands, in the order's priority."""

    def __init__(self, block: Block, priority: Sequence[int]) -> None:
        super().__init__(block, pack([encode(block.pixels[band]) for band in priority]))
        self.priority = priority

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        words, codes = np.ascontiguousarray(state[region]), as_unsigned(out)
        for place, band in enumerate(reversed(self.priority)):
            unpack(words, place, codes[band])
        decode_into(codes, out)


class RankLattice(Lattice):
    """The state is each pixel's rank within the block under a total order."""

    def __init__(self, block: Block, columns: Sequence[np.ndarray]) -> None:
        ranks, self.holders = dense_ranks(columns)
        super().__init__(block, ranks)

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        gather_bands(self.block.pixels, gather(self.holders, state[region]), out)


class WinnerLattice(Lattice):
    """The state says which input pixel stands at each place, for orders that judge a window."""

    def __init__(self, block: Block, pick: Picker) -> None:
        super().__init__(block, None)
        self.pick = pick

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        if valid is None:
            valid = np.ones(self.block.shape if state is None else state.shape, bool)
        return follow(state, self.pick(state, valid, window, greatest), window)

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        gather_bands(self.block.pixels, state[region], out)
