"""The distinct vectors of a dataset, and finding pixels among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.kernels.codes import encode_key
from distmorph.kernels.ranks import dense_ranks
from distmorph.spaces.space import Space
from distmorph.tiling.reducing import sum_over_tiles
from distmorph.tiling.validity import require_valid_pixels

MAX_DISTINCT = 2**19
_MOST_VALUES = 2**23


@dataclass(frozen=True, eq=False)
class Census:
    """Distinct vectors (key, n) in lexicographic order, and how many pixels hold each."""

    vectors: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, vectors: np.ndarray, counts: np.ndarray | None = None) -> "Census":
        """Merge equal vectors, and refuse too many before they fill the memory."""
        ranks, holders = dense_ranks([encode_key(key) for key in vectors])
        if len(holders) > (most := min(MAX_DISTINCT, _MOST_VALUES // len(vectors))):
            raise DistmorphError(
                f"the keys take more than {most:,} distinct values, which is the limit; "
                "round them more coarsely with a larger step="
            )
        distinct = vectors[:, holders]
        if distinct.dtype.kind == "f":  # one form for values whose codes are equal
            distinct = np.fmin(distinct, np.inf) + 0.0
        return cls(distinct, np.bincount(ranks, counts, len(holders)))

    def __add__(self, other: "Census") -> "Census":
        return Census.of(
            np.hstack([self.vectors, other.vectors]), np.append(self.counts, other.counts)
        )


def take_census(
    space: Space, keys: Callable[[Block], Sequence[np.ndarray]], scenes: Sequence[Scene]
) -> Census:
    """Count the `keys` of all valid pixels, in one pass. `space` supplies any guide."""
    extras = [space.extras(scene) for scene in scenes]
    found = sum_over_tiles(scenes, partial(_count_tile, keys), extras, on_grid=False)
    if not found.counts.size:
        require_valid_pixels(scenes[0])
    return found


def _count_tile(keys: Callable[[Block], Sequence[np.ndarray]], block: Block) -> Census:
    return Census.of(np.array([key[block.mask] for key in keys(block)]))


def locate(
    table: Sequence[np.ndarray], keys: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Find each pixel in a table (key, n) of distinct vectors.

    Returns the place of the entry that is lexicographically the last not above the pixel, or else
    of the least entry, and whether that entry equals the pixel.
    """
    size = len(table[0])
    joined = [encode_key(np.append(known, key)) for known, key in zip(table, keys, strict=True)]
    ranks, holders = dense_ranks(joined)
    is_entry = np.zeros(len(holders), bool)
    is_entry[ranks[:size]] = True
    places = np.argsort(ranks[:size])[np.maximum(np.cumsum(is_entry) - 1, 0)]
    pixels = ranks[size:].reshape(keys[0].shape)
    return places[pixels], is_entry[pixels]
