"""GDAL's sieve, whatever the chunks.

A small region points to its largest neighbour, and takes the value of the first large region that
the pointers lead to. An open region's size is not final, so a pointer is in doubt while its region
is open or touches an open one. Only open regions can be pointed to from outside. So a box tells of
those and of the regions in doubt that their pointers lead to, and cuts every certain way short.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from dask.sizeof import sizeof

from distmorph.connected.classes.regions import (
    Labelled,
    Regions,
    join,
    label_chunk,
    places_of,
    steps_back,
)
from distmorph.kernels.arrays import as_unsigned
from distmorph.kernels.classes.labelling import region_sizes
from distmorph.kernels.classes.painting import paint
from distmorph.kernels.classes.pointers import Pointers, follow, point_in_image, reached_from
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.steps import Chunk


@dataclass(frozen=True)
class Summary:
    """Regions with their sizes so far, and the neighbours to which each small one may point."""

    regions: Regions
    sizes: np.ndarray
    # An edge joins a small region to a neighbour. Meetings are numbered by place.
    sources: np.ndarray
    targets: np.ndarray
    meetings: np.ndarray

    def with_edges(self, chosen: np.ndarray) -> "Summary":
        """Return the summary with only some of its edges."""
        edges = (self.sources, self.targets, self.meetings)
        return Summary(self.regions, self.sizes, *(column[chosen] for column in edges))

    def pointers(self) -> Pointers:
        """Return each region's largest neighbour, by the sizes so far."""
        best_last = np.lexsort((-self.meetings, self.sizes[self.targets], self.sources))
        best = best_last[np.diff(self.sources[best_last], append=-1) != 0]
        pointers = Pointers(np.zeros(len(self.sizes), np.uint32), np.zeros_like(self.sizes))
        pointers.targets[self.sources[best]] = self.targets[best]
        pointers.meetings[self.sources[best]] = self.meetings[best]
        return pointers

    def __sizeof__(self) -> int:
        return sizeof(list(vars(self).values()))


class Record(NamedTuple):
    """A box's parts as one, and the region at each valid pixel of each part's faces."""

    whole: Summary
    at_parts: list[np.ndarray]


class Fates(NamedTuple):
    """The final size of some regions, whether each leads to a large one, and that one's value."""

    sizes: np.ndarray
    arrives: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Sieving:
    """The border steps of `sieve`. A context holds the fate of each valid pixel of the faces."""

    size: int
    connectivity: int

    def summarise(self, chunk: Chunk) -> Summary:
        found, sizes = self._label(chunk)
        pointers, contacts = point_in_image(
            found.labels, self.connectivity, sizes, self._is_small(sizes),
            found.regions.is_open,
        )  # fmt: skip
        summary = self._reduce(found.regions, sizes, pointers, contacts)
        count = len(steps_back(chunk.box, self.connectivity))
        indices, moves = np.divmod(summary.meetings, count)
        places = places_of(chunk.box, indices).astype(np.int64)
        return replace(summary, meetings=places * count + moves)

    def merge(self, parts: Sequence[Summary], box: Box) -> tuple[Summary, Record]:
        whole, numbers = self._join(parts, box)
        is_open = whole.regions.is_open
        edges = np.column_stack([whole.sources, whole.targets, whole.meetings])
        contacts = edges[is_open[whole.targets]]
        summary = self._reduce(whole.regions, whole.sizes, whole.pointers(), contacts)
        at_parts = [n[part.regions.at_places] for part, n in zip(parts, numbers, strict=True)]
        return summary, Record(whole.with_edges(~is_open[whole.sources]), at_parts)

    def settle(self, record: Record, context: Fates | None, box: Box) -> list[Fates]:
        regions, sizes = record.whole.regions, record.whole.sizes.copy()
        if context is not None:
            sizes[regions.at_places] = context.sizes
        pointers = replace(record.whole, sizes=sizes).pointers()
        ends, values = self._resolve(regions, sizes, pointers, context)
        return [Fates(sizes[r], ends[r] > 0, values[ends[r]]) for r in record.at_parts]

    def finish(self, chunk: Chunk, context: Fates | None, out: np.ndarray) -> None:
        found, sizes = self._label(chunk)
        if context is not None:
            sizes[found.regions.at_places] = context.sizes
        is_small = self._is_small(sizes)
        pointers, _ = point_in_image(
            found.labels, self.connectivity, sizes, is_small & ~found.regions.is_open,
            np.zeros_like(is_small),
        )  # fmt: skip
        ends, values = self._resolve(found.regions, sizes, pointers, context)
        # Label each pixel that changes with the region whose value it takes, and all others with 0.
        paint(found.labels, ends * is_small, found.labels)
        out[...] = chunk.blocks[0].pixels
        paint(found.labels, values, as_unsigned(out))

    def _label(self, chunk: Chunk) -> tuple[Labelled, np.ndarray]:
        (block,) = chunk.blocks
        found = label_chunk(chunk.box, block.pixels[0], block.mask, self.connectivity)
        return found, region_sizes(found.labels, len(found.firsts) - 1)

    def _is_small(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes > 0) & (sizes < self.size)

    def _join(self, parts: Sequence[Summary], box: Box) -> tuple[Summary, list[np.ndarray]]:
        """Return all that the parts tell as one summary, and what their regions have become."""
        joined = join([part.regions for part in parts], box, self.connectivity)
        (earlier, later), (first, second) = joined.seam_places.T, joined.seam_regions.T
        steps = steps_back(box, self.connectivity)
        by_length = np.argsort(steps)
        moves = by_length[steps.searchsorted(later - earlier, sorter=by_length)]
        across = later.astype(np.int64) * len(steps) + moves

        sizes = np.zeros(len(joined.regions.values), np.int64)
        edges = [(first, second, across), (second, first, across)]
        for part, numbers in zip(parts, joined.numbers, strict=True):
            np.add.at(sizes, numbers, part.sizes)
            edges.append((numbers[part.sources], numbers[part.targets], part.meetings))
        sources, targets, meetings = map(np.concatenate, zip(*edges, strict=True))
        live = (sources != targets) & self._is_small(sizes)[sources]
        whole = Summary(joined.regions, sizes, sources, targets, meetings)
        return whole.with_edges(live), joined.numbers

    def _reduce(
        self, regions: Regions, sizes: np.ndarray, pointers: Pointers, contacts: np.ndarray
    ) -> Summary:
        """Keep what the rest of the image can ask about.

        Sizes only grow, so of a region's closed neighbours none but its present target can win.
        """
        in_doubt = regions.is_open
        in_doubt[contacts[:, 0]] = True
        # A target is kept for its size, but a certain one can point straight to its way's end.
        is_end = in_doubt | (sizes >= self.size)
        onward = np.where(is_end, pointers.targets, follow(pointers.targets, is_end))
        is_kept = reached_from(onward, regions.at_places)
        kept = np.flatnonzero(is_kept)

        pointing = kept[onward[kept] > 0]
        own = np.column_stack([pointing, onward[pointing], pointers.meetings[pointing]])
        sources, targets, meetings = np.concatenate([contacts[is_kept[contacts[:, 0]]], own]).T
        pairs = sources * len(sizes) + targets
        by_pair = np.lexsort((meetings, pairs))
        first = by_pair[np.diff(pairs[by_pair], prepend=-1) != 0]
        regions, numbers = regions.only(kept)
        return Summary(
            regions, sizes[kept], numbers[sources[first]], numbers[targets[first]], meetings[first]
        )

    def _resolve(
        self, regions: Regions, sizes: np.ndarray, pointers: Pointers, context: Fates | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the region whose value each takes, or 0 if it stays, and the values to take."""
        is_end, values = sizes >= self.size, regions.values.copy()
        if context is not None:
            is_end[regions.at_places], values[regions.at_places] = context.arrives, context.values
            pointers.targets[regions.at_places] = 0
        return follow(pointers.targets, is_end), values
