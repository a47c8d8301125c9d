"""Pixel values, and the integer levels that stand for them within one task."""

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


class Ladder:
    """One scale of levels for several lists of values.

    Numbers of up to 16 bits are their own levels. Anything else is ranked.
    """

    def __init__(self, parts: Sequence[Values]) -> None:
        self._values = values = Values.concatenate(parts)
        self._holders: np.ndarray | None = None
        if values.columns or values.pixels.itemsize > 2:
            levels, self._holders = dense_ranks(values.columns or [encode(values.pixels[0])])
            self._top = levels.dtype.type(max(len(self._holders) - 1, 0))
        else:
            levels = encode(values.pixels[0])
            self._top = levels.dtype.type(np.iinfo(levels.dtype).max)
        ends = np.cumsum([len(part) for part in parts])
        self._levels = dict(zip(parts, np.split(levels, ends[:-1]), strict=True))

    def levels(self, part: Values) -> np.ndarray:
        """Return the levels of one of the lists."""
        return self._levels[part]

    def upright(self, levels: np.ndarray, method: Method) -> np.ndarray:
        """Turn levels so that `method` is a dilation, or turn them back."""
        return levels if method == "dilation" else self._top - levels

    def values(self, levels: np.ndarray) -> Values:
        """Return what a flat array of levels stands for."""
        if self._holders is None:
            return Values(decode(levels, self._values.pixels.dtype)[None])
        return self._values.take(self._holders[levels])

    def paint(self, levels: np.ndarray, out: np.ndarray) -> None:
        """Write the pixels that an image of levels stands for to `out`, whose bands come first."""
        if self._holders is None:
            out[0] = decode(levels, out.dtype)
            return
        source = gather(self._holders, levels)
        for band, out_band in zip(self._values.pixels, out, strict=True):
            gather(band, source, out_band)
