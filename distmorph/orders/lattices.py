"""One block under one order, in whichever form erodes and dilates fastest.

A lattice turns the block into a *state*, passes states through windows, and turns the last state
back into pixels. So the bands are touched once, however long the chain is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.kernels.arrays import as_unsigned
from distmorph.kernels.codes import decode, decode_into, encode
from distmorph.kernels.flat import flat_extremum
from distmorph.kernels.gather import gather, gather_bands
from distmorph.kernels.packing import pack, unpack
from distmorph.kernels.ranks import dense_ranks
from distmorph.kernels.shortlist import shortlist

# Too many pixels win a smaller window.
_LEAST_MEMBERS_TO_SHORTLIST = 25

State = Any
# (source, valid, window, greatest) -> the next source. See kernels/gather.py.
Picker = Callable[[np.ndarray | None, np.ndarray | None, np.ndarray, bool], np.ndarray]


class Lattice(ABC):
    """The last axes of a state are the block's spatial axes."""

    def __init__(self, block: Block, start: State) -> None:
        self.block, self.start = block, start

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        """Give each valid place the extremum of the valid places under a centred window."""
        return flat_extremum(state, valid, window, greatest)

    def for_few_chains(self) -> "Lattice":
        """Return the lattice to use for one or two chains, whose states are never compared."""
        return self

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
        self.block, self._columns = block, columns

    @cached_property
    def ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The ranks, and a pixel that holds each. `for_few_chains` may never need them."""
        ranked, self._columns = dense_ranks(self._columns), ()
        return ranked

    @property
    def start(self) -> State:
        return self.ranked[0]

    def for_few_chains(self) -> Lattice:
        return ShortlistLattice(self, self._columns)

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        _paint_ranks(self.block, state[region], self.ranked[1], out)


class ShortlistLattice(Lattice):
    """Under a total order, each chain ranks only the pixels that can win its first windows.

    The state is those ranks, and a pixel that holds each. So states of two chains do not compare.
    """

    def __init__(self, whole: RankLattice, columns: Sequence[np.ndarray]) -> None:
        super().__init__(whole.block, None)
        self._whole, self._columns = whole, columns

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        ranks, holders = state or self._rank_shortlist(valid, window, greatest)
        return flat_extremum(ranks, valid, window, greatest), holders

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        ranks, holders = state
        _paint_ranks(self.block, ranks[region], holders, out)

    def _rank_shortlist(
        self, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        if (
            np.count_nonzero(window) < _LEAST_MEMBERS_TO_SHORTLIST
            or not window.flat[window.size // 2]
        ):
            return self._whole.ranked
        listed = shortlist(self._columns[0], valid, window, greatest)
        if 4 * listed.size > self._columns[0].size:
            return self._whole.ranked
        ranks, holders = dense_ranks([column.take(listed) for column in self._columns])
        worst, dtype = 0 if greatest else holders.size - 1, "u2" if holders.size <= 2**16 else "u4"
        spread = np.full(self.block.shape, worst, dtype)
        spread.reshape(-1)[listed] = ranks
        return spread, listed[holders].astype(np.uint32)


def _paint_ranks(block: Block, ranks: np.ndarray, holders: np.ndarray, out: np.ndarray) -> None:
    if len(out) * holders.size < ranks.size:  # a table of their spectra costs less than a source
        gather_bands([gather(band, holders) for band in block.pixels], ranks, out)
    else:
        gather_bands(block.pixels, gather(holders, ranks), out)


class WinnerLattice(Lattice):
    """The state says which input pixel stands at each place, for orders that judge a window."""

    def __init__(self, block: Block, pick: Picker) -> None:
        super().__init__(block, None)
        self.pick = pick

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        return self.pick(state, valid, window, greatest)

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        gather_bands(self.block.pixels, state[region], out)
