"""Pixel values, and the integer levels that stand for them within one task.

Levels are *oriented*: for the method "erosion" they are turned upside down, so that all the work
is that of a dilation. Level 0 is then at or below every value of the image, in every task.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from distmorph.kernels.codes import decode, encode
from distmorph.kernels.gather import gather
from distmorph.kernels.ranks import dense_ranks

Method = Literal["dilation", "erosion"]


@dataclass(frozen=True, eq=False)
class Values:
    """Pixels (band, n), with the columns (n,) that order them alike in every chunk.

    A single band that is compared as numbers needs no columns.
    """

    pixels: np.ndarray
    columns: Sequence[np.ndarray] = ()

    def __len__(self) -> int:
        return self.pixels.shape[1]

    def take(self, places: np.ndarray) -> "Values":
        return Values(self.pixels[:, places], [column[places] for column in self.columns])

    @staticmethod
    def concatenate(parts: Sequence["Values"]) -> "Values":
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(part.columns for part in parts), strict=True)
        pixels = np.concatenate([part.pixels for part in parts], axis=1)
        return Values(pixels, [np.concatenate(pieces) for pieces in columns])


@dataclass(frozen=True)
class Packed:
    """Oriented levels in a form that other tasks can read: a table of indices into a palette.

    The indices count from 1, and 0 stays level 0. Numbers that are their own levels have an empty
    palette.
    """

    table: np.ndarray
    palette: Values

    @property
    def nbytes(self) -> int:
        return sum(a.nbytes for a in (self.table, self.palette.pixels, *self.palette.columns))


class LevelMap:
    """One scale of levels for several lists of values.

    Numbers of up to 16 bits are their own levels. Anything else is ranked from 1.
    """

    def __init__(self, parts: Sequence[Values]) -> None:
        self._values = values = Values.concatenate(parts)
        self._holders: np.ndarray | None = None  # a pixel of each level
        if values.columns or values.pixels.itemsize > 2:
            levels, holders = dense_ranks(values.columns or [encode(values.pixels[0])])
            levels += 1
            self._holders, self._top = np.pad(holders, 1), levels.dtype.type(len(holders) + 1)
        else:
            levels = encode(values.pixels[0])
            self._top = levels.dtype.type(np.iinfo(levels.dtype).max)
        ends = np.cumsum([len(part) for part in parts])
        self._levels = dict(zip(parts, np.split(levels, ends[:-1]), strict=True))

    def levels(self, part: Values, method: Method) -> np.ndarray:
        """Return the oriented levels of one of the lists."""
        return self._orient(self._levels[part], method)

    def pack(self, levels: np.ndarray, method: Method) -> Packed:
        """Prepare oriented levels to leave this task."""
        if self._holders is None:
            return Packed(levels.astype(self._top.dtype), self._values.take(np.arange(0)))
        is_used = np.zeros(self._top, bool)
        is_used[levels] = True
        used = np.flatnonzero(is_used[1:]).astype(levels.dtype) + 1
        indices = np.zeros(self._top, np.min_scalar_type(len(used)))
        indices[used] = np.arange(1, len(used) + 1, dtype=indices.dtype)
        palette = self._values.take(self._holders[self._orient(used, method)])
        return Packed(indices[levels], palette)

    def unpack(self, packed: Packed, method: Method) -> np.ndarray:
        """Undo another task's `pack`. The palette must be one of this map's lists."""
        if self._holders is None:
            return packed.table
        return np.insert(self.levels(packed.palette, method), 0, 0)[packed.table]

    def paint(self, levels: np.ndarray, method: Method, out: np.ndarray) -> None:
        """Write the pixels that oriented levels stand for to `out`, whose bands come first."""
        levels = self._orient(levels, method)
        if self._holders is None:
            out[0] = decode(levels, out.dtype)
            return
        source = gather(self._holders, levels)
        for band, out_band in zip(self._values.pixels, out, strict=True):
            gather(band, source, out_band)

    def _orient(self, levels: np.ndarray, method: Method) -> np.ndarray:
        return levels if method == "dilation" else self._top - levels
