"""Labels in the row-major order of the regions' first pixels, whatever the chunks.

A region's label is one more than the number of first pixels before its own. Those are counted
line by line, so a box tells only how many closed regions begin on each of its lines. An open one
is counted in the box that closes it, where its first pixel is known at last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof

from distmorph.connected.classes.regions import Labelled, Regions, join, label_chunk, places_of
from distmorph.kernels.classes.labelling import label_regions
from distmorph.kernels.classes.painting import class_bits, paint
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.steps import Chunk


@dataclass(frozen=True)
class Summary:
    """The open regions of a box, in the order of their first pixels in it."""

    regions: Regions
    firsts: np.ndarray  # places
    ahead: np.ndarray  # for each region, the closed ones that begin before it on its line
    counts: np.ndarray  # for each line, the closed regions that begin on it

    def __sizeof__(self) -> int:
        return sizeof(list(vars(self).values()))


class Tally:
    """The open regions of a box's parts, joined, with the first place of each."""

    def __init__(self, parts: Sequence[Summary], box: Box, connectivity: int) -> None:
        joined = join([part.regions for part in parts], box, connectivity)
        self.parts, self.regions, self.numbers = parts, joined.regions, joined.numbers
        dtype = parts[0].firsts.dtype
        self.firsts = np.full(len(self.regions.values), np.iinfo(dtype).max, dtype)
        for part, numbers in zip(parts, self.numbers, strict=True):
            np.minimum.at(self.firsts, numbers, part.firsts)

    def count(self, counted: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Add the closed regions of the parts, and the `counted` ones, to each line's total.

        Returns the total at each region's first pixel, and at the start of each part's lines.
        """
        ahead, befores = np.zeros(len(self.firsts), np.int64), []
        # In row-major order, the parts that share a line come from left to right.
        for part, numbers in zip(self.parts, self.numbers, strict=True):
            box = part.regions.box
            start = np.subtract(box.start, self.regions.box.start)
            lines: list[Any] = [*map(slice, start, start + box.shape)]
            before = totals[*lines[:-1], ...]
            befores.append(before.copy())
            firsts, begins_here = _indices_of(box, part.firsts), part.firsts == self.firsts[numbers]
            own, counts = _count_by_line(box, firsts, begins_here & counted[numbers])
            own += part.ahead + before.take(firsts // box.shape[-1])
            ahead[numbers[begins_here]] = own[begins_here]
            before += part.counts + counts
        return ahead, befores

    def __sizeof__(self) -> int:
        return sizeof(list(vars(self).values()))


class Context(NamedTuple):
    """What the whole image says of a box."""

    before: np.ndarray  # for each line, the regions that begin before the box's part of it
    # The label and the first place of the region at each valid pixel of the faces.
    labels: np.ndarray
    firsts: np.ndarray


@dataclass(frozen=True)
class Labelling:
    """The border steps of `label`."""

    background: np.generic | None
    connectivity: int

    def summarise(self, chunk: Chunk) -> Summary:
        box, found = chunk.box, self._label(chunk)
        is_open = found.regions.is_open
        ahead, counts = _count_by_line(box, found.firsts, ~is_open)
        kept = np.r_[0, np.flatnonzero(is_open)]
        firsts = places_of(box, found.firsts[kept])
        return Summary(found.regions.only(kept)[0], firsts, ahead[kept], counts)

    def merge(self, parts: Sequence[Summary], box: Box) -> tuple[Summary, Tally]:
        tally = Tally(parts, box, self.connectivity)
        is_open = tally.regions.is_open
        counts = np.zeros(box.shape[:-1], np.int64)
        ahead, _ = tally.count(~is_open, counts)
        kept = np.flatnonzero(is_open)
        kept = np.r_[0, kept[np.argsort(tally.firsts[kept])]]
        return Summary(tally.regions.only(kept)[0], tally.firsts[kept], ahead[kept], counts), tally

    def settle(self, tally: Tally, context: Context | None, box: Box) -> list[Context]:
        firsts, at_places = tally.firsts.copy(), tally.regions.at_places
        if context is None:
            totals = np.zeros(box.shape[:-1], np.int64)
            tally.count(np.ones(len(firsts), bool), totals)
            before = np.asarray(totals.cumsum().reshape(totals.shape) - totals)
        else:
            before, firsts[at_places] = context.before.copy(), context.firsts
        ahead, befores = tally.count(firsts == tally.firsts, before)
        labels = ahead + 1
        if context is not None:
            labels[at_places] = context.labels
        regions = (n[p.regions.at_places] for p, n in zip(tally.parts, tally.numbers, strict=True))
        return [Context(b, labels[r], firsts[r]) for b, r in zip(befores, regions, strict=True)]

    def finish(self, chunk: Chunk, context: Context | None, out: np.ndarray) -> None:
        if context is None:
            pixels, valid = self._foreground(chunk)
            label_regions(class_bits(pixels), valid, self.connectivity, out.view(np.uint32))
            return
        box, found = chunk.box, self._label(chunk)
        at_places = found.regions.at_places
        begins_here = np.ones(len(found.firsts), bool)
        begins_here[at_places] = places_of(box, found.firsts[at_places]) == context.firsts
        ahead, _ = _count_by_line(box, found.firsts, begins_here)
        labels = (context.before.take(found.firsts // box.shape[-1]) + ahead + 1).astype(out.dtype)
        labels[at_places] = context.labels
        out[...] = 0
        paint(found.labels, labels, out)

    def _label(self, chunk: Chunk) -> Labelled:
        return label_chunk(chunk.box, *self._foreground(chunk), self.connectivity)

    def _foreground(self, chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
        block = chunk.blocks[0].without([self.background])
        return block.pixels[0], block.mask


def _indices_of(box: Box, places: np.ndarray) -> np.ndarray:
    """Undo `places_of`."""
    positions = np.unravel_index(box.cells(places), box.framed)
    return np.asarray(np.ravel_multi_index(tuple(p - 1 for p in positions), box.shape))


def _count_by_line(
    box: Box, firsts: np.ndarray, counted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how many counted regions begin before each on its line, and on each line in all.

    `firsts` are ascending flat indices. Region 0 is never counted.
    """
    edges = firsts[1:].searchsorted(np.arange(0, math.prod(box.shape) + 1, box.shape[-1]))
    so_far = np.r_[0, counted[1:].cumsum()]
    ahead = so_far[:-1] - np.repeat(so_far[edges[:-1]], np.diff(edges))
    return np.r_[0, ahead], np.diff(so_far[edges]).reshape(box.shape[:-1])
