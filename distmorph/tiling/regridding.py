"""Bringing an array onto another grid by nearest neighbour, and growing a mask there."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import dask.array as da
import numpy as np
from affine import Affine
from dask.highlevelgraph import HighLevelGraph
from dask.tokenize import tokenize

from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.transforms import chained
from distmorph.kernels.flat import flat_extremum
from distmorph.tiling.chunks import Chunks, nonempty

if TYPE_CHECKING:
    from pyproj import Transformer

# The rows and the columns of a part of a grid.
Box = tuple[range, ...]
# A centre on the edge between two pixels goes to the later one, whatever the rounding.
_NUDGE = 1e-6


@dataclass(frozen=True)
class Lookup:
    """Finds the pixel of a source that lies under the centre of each pixel of a target."""

    # From the target's pixels to the source's, or with a `projection` to the target's map.
    first: Affine
    projection: "Transformer | None" = None
    last: Affine | None = None

    @classmethod
    def between(cls, target: Affine, target_crs: Any, source: Affine, source_crs: Any) -> Self:
        if projection := projection_between(target_crs, source_crs):
            return cls(target, projection, ~source)
        return cls(chained(~source, target))

    def __call__(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the source's rows and columns, which may lie outside it. All four broadcast."""
        x, y = _moved(self.first, columns + 0.5, rows + 0.5)
        if self.projection is not None and self.last is not None:
            x, y = np.broadcast_arrays(x, y)
            # What the source's CRS cannot hold lies far outside the source.
            projected = self.projection.transform(x, y)
            x, y = _moved(self.last, *np.nan_to_num(projected, nan=1e30, posinf=1e30, neginf=1e30))
        found = (np.floor(each + _NUDGE).clip(-1, 2**31 - 1).astype(np.int32) for each in (y, x))
        return next(found), next(found)

    def extent(self, box: Box) -> Box:
        """Return the source's rows and columns that a box draws on, as its outline tells."""
        rows, columns = (np.arange(span.start, span.stop) for span in box)
        sides = self(rows[:, None], columns[[0, -1]]), self(rows[[0, -1], None], columns)
        return tuple(
            range(min(map(np.min, found)), int(max(map(np.max, found))) + 1)
            for found in zip(*sides, strict=True)
        )


@dataclass(frozen=True)
class Growth:
    """A centred footprint, and the part of the target's grid from which a mask may grow."""

    window: np.ndarray
    within: Box

    def around(self, box: Box) -> Box:
        reaches = (side // 2 for side in self.window.shape)
        wide = (range(s.start - by, s.stop + by) for s, by in zip(box, reaches, strict=True))
        return overlap(tuple(wide), self.within)


def projection_between(one: Any, other: Any) -> "Transformer | None":
    """Return the way from x and y in one CRS to those in another, or None if they are the same."""
    if one == other:
        return None
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(one, other, always_xy=True)
    except ProjError:
        names = [CRS(each).name for each in (one, other)]
        raise DistmorphError(
            f"the CRS {names[0]!r} cannot be converted to {names[1]!r}, as when one is local or "
            "undefined; declare the true CRS of each file, or the same one for both"
        ) from None


def overlap(one: Box, other: Box) -> Box:
    pairs = zip(one, other, strict=True)
    return tuple(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


def regridded(
    source: da.Array, lookup: Lookup, chunks: Chunks, growth: Growth | None = None
) -> da.Array:
    """Return (..., y, x) on a grid with these spatial chunks, with 0 beyond the source."""
    source = source.rechunk(nonempty(source.chunks))
    grids = lookup.first, lookup.last, lookup.projection and lookup.projection.definition
    name = f"regrid-{tokenize(source.name, grids, chunks, growth)}"
    edges = [np.cumsum([0, *sizes]) for sizes in source.chunks[-2:]]
    whole = range(source.shape[-2]), range(source.shape[-1])
    spans = [itertools.pairwise(itertools.accumulate(sizes, initial=0)) for sizes in chunks]
    tasks: dict[Any, Any] = {}
    for (i, rows), (j, columns) in itertools.product(*map(enumerate, spans)):
        box = range(*rows), range(*columns)
        needed = overlap(lookup.extent(growth.around(box) if growth else box), whole)
        down, across = map(_blocks_under, needed, edges)
        for index in np.ndindex(source.numblocks[:-2]):
            shape = tuple(sizes[place] for sizes, place in zip(source.chunks, index, strict=False))
            if down and across:
                corner = int(edges[0][down[0]]), int(edges[1][across[0]])
                keys = [[(source.name, *index, row, column) for column in across] for row in down]
                tasks[name, *index, i, j] = partial(_draw, lookup, growth, box, corner), keys
            else:
                tasks[name, *index, i, j] = (
                    partial(np.zeros, (*shape, *map(len, box)), source.dtype),
                )
    graph = HighLevelGraph.from_collections(name, tasks, [source])  # type: ignore[list-item]
    meta = np.empty((0,) * source.ndim, source.dtype)
    return da.Array(graph, name, (*source.chunks[:-2], *chunks), meta=meta)


def _blocks_under(span: range, edges: np.ndarray) -> range:
    if not span:
        return range(0)
    first, last = np.searchsorted(edges, [span[0], span[-1]], side="right").tolist()
    return range(first - 1, last)


def _draw(
    lookup: Lookup,
    growth: Growth | None,
    box: Box,
    corner: tuple[int, int],
    blocks: Sequence[Sequence[np.ndarray]],
) -> np.ndarray:
    """Return one chunk, from blocks of the source whose first pixel is at `corner`."""
    joined = np.block(blocks)
    # A frame of 0 stands for all that lies outside.
    framed = np.pad(joined, [(0, 0)] * (joined.ndim - 2) + [(1, 1)] * 2)
    wide = growth.around(box) if growth else box
    found = lookup(*np.ix_(*(np.arange(span.start, span.stop) for span in wide)))
    rows, columns = (
        (places - start).clip(-1, size) + 1
        for places, start, size in zip(found, corner, joined.shape[-2:], strict=True)
    )
    if rows.shape[1] == columns.shape[0] == 1:
        chunk = framed.take(rows[:, 0], axis=-2).take(columns[0], axis=-1)
    else:
        chunk = np.ascontiguousarray(framed[..., rows, columns])
    if growth is None or growth.window.size == 1:
        return chunk
    grown = flat_extremum(chunk.view(np.uint8), None, growth.window, greatest=True).view(bool)
    own = [slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, wide, strict=True)]
    return grown[..., own[0], own[1]]


def _moved(transform: Affine, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Apply a transform. Without rotation, a row of x and a column of y stay that small."""
    a, b, c, d, e, f = transform[:6]
    return a * x + c + (b * y if b else 0), e * y + f + (d * x if d else 0)
