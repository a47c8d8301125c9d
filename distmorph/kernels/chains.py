"""Connected filters in any number of dimensions, reduced to scans along a line.

A *chain* lists the nodes of a graph in a `route`, each with a link to the one before, such that
the best path between any two nodes is as high as the lowest link between them. It holds what a
max-tree holds, in two flat arrays: one chain serves every seed, and leaving nodes out of a chain
gives a chain again. A link is stored as its level plus one; 0 parts what is not connected.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from distmorph.kernels.compiler import inlined, intrinsic, kernel
from distmorph.kernels.simd.lanes import prefetch

# Unsigned indices spare numba its check for negative ones, and a plain 1 would make them signed.
_ONE, _TWO, _SHIFT, _LOW_BITS = np.uint64(1), np.uint64(2), np.uint64(6), np.uint64(63)
_TWO_SHIFTS, _THREE_SHIFTS = np.uint64(12), np.uint64(18)


class Chain(NamedTuple):
    """Node numbers in order, and the link from each to the one before. Both are uint32."""

    route: np.ndarray
    links: np.ndarray

    def spread(self, levels: np.ndarray, seeded: np.ndarray | None = None) -> None:
        """Reconstruct by dilation, in place, from a level for each node.

        The links that the boolean array `seeded` marks are seeds too, each at its own level.
        """
        _spread(self.route, self.links, levels, seeded)

    def extents(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Measure the component that each link joins, given its nodes' ranges as (axis, stop).

        The measure is the greatest `high` less the least `low`, on the axis where that is largest.
        Where several links join one component, the last measures it all and the others a part.
        """
        extents = np.zeros(len(self.route), low.dtype)
        for ranges in zip(low, high, strict=True):
            _extents(self.links, *map(np.ascontiguousarray, ranges), extents)
        return extents

    def restricted(self, kept: np.ndarray) -> "Chain":
        """Return the chain of the nodes that the boolean array `kept` marks."""
        stops = np.flatnonzero(kept.take(self.route))
        if not stops.size:
            return Chain(self.route[:0], self.links[:0])
        starts = np.concatenate([[0], stops[:-1] + 1])
        return Chain(self.route[stops], np.minimum.reduceat(self.links[: stops[-1] + 1], starts))


def neighbour_steps(shape: tuple[int, ...], connectivity: int) -> np.ndarray:
    """Return the flat offsets to the neighbours that differ along `connectivity` axes at most."""
    moves = np.array(list(itertools.product((-1, 0, 1), repeat=len(shape))))
    axes_moved = np.count_nonzero(moves, axis=1)
    strides = np.cumprod((1, *shape[:0:-1]), dtype=np.int64)[::-1]
    return moves[(axes_moved > 0) & (axes_moved <= connectivity)] @ strides


def image_chain(cells: np.ndarray, connectivity: int) -> Chain:
    """Return the chain of an image's pixels, numbered by flat index.

    `cells` is int32 and is overwritten. It holds each level plus one, and 0 at barriers, which
    must frame the image.
    """
    count = np.count_nonzero(cells)
    chain = Chain(np.empty(count, np.uint32), np.empty(count, np.uint32))
    _flood(cells.ravel(), neighbour_steps(cells.shape, connectivity), int(cells.max()), *chain)
    return chain


def graph_chain(count: int, ends: np.ndarray, levels: np.ndarray) -> Chain:
    """Return the chain of `count` nodes under edges with `ends` (edge, 2) at `levels`."""
    # The stable sort is the quicker here, since links come in long rising and falling runs.
    lowest_first = np.argsort(levels, kind="stable")
    chain = Chain(np.empty(count, np.uint32), np.empty(count, np.uint32))
    _splice(np.ascontiguousarray(ends, np.int32), levels.astype(np.uint32), lowest_first, *chain)
    return chain


@kernel
def _spread(
    route: np.ndarray, links: np.ndarray, levels: np.ndarray, seeded: np.ndarray | None
) -> None:
    forward = np.empty(len(route), levels.dtype)
    carried = 0
    for stop in range(len(route)):
        own: Any = np.int64(levels[route[stop]])
        if seeded is not None:
            own = max(own, (links[stop] - 1) * seeded[stop])
        carried = max(min(carried, links[stop] - 1), own)
        forward[stop] = carried
    carried = 0
    for countdown in range(len(route)):
        back = np.uint64(len(route) - 1 - countdown)
        carried = max(carried, forward[back])
        levels[route[back]] = carried
        carried = min(carried, links[back] - 1)


@kernel
def _extents(links: np.ndarray, low: np.ndarray, high: np.ndarray, extents: np.ndarray) -> None:
    """The stack holds rising links whose components are unfinished, and the range before each."""
    stack = np.empty((len(links) + 1, 4), low.dtype)
    stack[0, 0], top = -1, np.uint64(0)
    for stop in range(len(links)):
        link = links[stop + 1] if stop + 1 < len(links) else np.uint32(0)
        least, most = low[stop], high[stop]
        while stack[top, 0] >= link:
            least, most = min(least, stack[top, 2]), max(most, stack[top, 3])
            joining = np.uint64(stack[top, 1])
            extents[joining] = max(extents[joining], most - least)
            top -= _ONE
        if link:
            top += _ONE
            stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3] = link, stop + 1, least, most


@kernel
def _splice(
    ends: np.ndarray,
    levels: np.ndarray,
    lowest_first: np.ndarray,
    route: np.ndarray,
    links: np.ndarray,
) -> None:
    """Kruskal's algorithm, in which each set is a chain that starts at its root."""
    count = len(route)
    root, last = np.arange(count, dtype=np.int32), np.arange(count, dtype=np.int32)
    following, link = np.full(count, -1, np.int32), np.zeros(count, np.uint32)
    for edge in lowest_first[::-1]:
        first, second = _find(root, ends[edge, 0]), _find(root, ends[edge, 1])
        if first != second:
            root[second], link[second] = first, levels[edge] + 1
            following[last[first]] = second
            last[first] = last[second]
    stop = 0
    for start in range(count):
        node = start if root[start] == start else -1
        while node >= 0:
            route[stop], links[stop] = node, link[node]
            node, stop = following[node], stop + 1


@inlined
def _find(root: np.ndarray, node: int) -> int:
    while root[node] != node:
        root[node] = root[root[node]]
        node = root[node]
    return node


@kernel
def _flood(
    cells: np.ndarray, steps: np.ndarray, top: int, route: np.ndarray, links: np.ndarray
) -> None:
    """Walk the image, always on to the highest pixel in reach, and note the dips on the way.

    Why it is fast: nothing is sorted and no tree is built. Waiting pixels form one stack a
    level, threaded through their own cells as negative indices, so one array is all that is
    read at random. Three tiers of bits find the highest stack that is not empty. The walk
    jumps about, so the cells that it is likely to need next are prefetched.
    """
    heads = np.zeros(top + 1, np.int32)
    fine = np.zeros((top >> 6) + 1, np.uint64)
    middle = np.zeros((top >> 12) + 1, np.uint64)
    coarse = np.zeros((top >> 18) + 1, np.uint64)
    unseen = np.empty(len(steps) + 1, np.uint32)

    def push(pixel: np.uint64, level: np.uint64) -> None:
        cells[pixel] = heads[level]
        heads[level] = -np.int32(pixel)
        fine[level >> _SHIFT] |= _bit(level)
        middle[level >> _TWO_SHIFTS] |= _bit(level >> _SHIFT)
        coarse[level >> _THREE_SHIFTS] |= _bit(level >> _TWO_SHIFTS)

    def highest_waiting(ceiling: np.uint64) -> np.uint64:
        word = ceiling >> _SHIFT
        if not fine[word]:
            word >>= _SHIFT
            if not middle[word]:
                word >>= _SHIFT
                while word and not coarse[word]:
                    word -= _ONE
                if not coarse[word]:
                    return np.uint64(0)
                word = _highest(coarse, word)
            word = _highest(middle, word)
        return _highest(fine, word)

    def pop(level: np.uint64) -> np.uint64:
        pixel, word = np.uint64(-heads[level]), level >> _SHIFT
        heads[level] = cells[pixel]
        fine[word] ^= _bit(level) * np.uint64(cells[pixel] == 0)
        if not fine[word]:
            middle[word >> _SHIFT] ^= _bit(word)
            if not middle[word >> _SHIFT]:
                coarse[word >> _TWO_SHIFTS] ^= _bit(word >> _SHIFT)
        return pixel

    def prefetch_rows(pixel: np.int64, distance: int) -> None:
        prefetch(cells, pixel + distance * steps[0])
        prefetch(cells, pixel - distance * steps[0])

    def prefetch_waiting(level: np.uint64) -> None:
        prefetch(cells, -np.int64(heads[level]))
        prefetch_rows(-np.int64(heads[level]), 1)

    stop = np.uint64(0)
    for start in range(len(cells)):
        if cells[start] <= 0:
            continue
        pixel, level, dip = np.uint64(start), np.uint64(cells[start]), np.uint64(0)
        cells[pixel] = 0
        while level:
            prefetch_rows(np.int64(pixel), 2)
            # No branch here, since which neighbours were seen cannot be predicted.
            count = np.uint64(0)
            for step in steps:
                unseen[count] = np.uint32(pixel + np.uint64(step))
                count += np.uint64(cells[pixel + np.uint64(step)] > 0)

            uphill, uphill_level, ways_up = pixel, level, 0
            for index in range(count):
                neighbour = np.uint64(unseen[index])
                height = np.uint64(cells[neighbour])
                if height <= level:
                    push(neighbour, height)
                    continue
                ways_up += 1
                if height > uphill_level:
                    uphill, uphill_level = neighbour, height

            dip = min(dip, level)
            if ways_up > 1:  # they may lead to different hills, so come back between them
                push(pixel, level)
            else:
                route[stop], links[stop] = pixel, dip
                stop, dip = stop + _ONE, level

            if ways_up:
                pixel, level = uphill, uphill_level
                cells[pixel] = 0
            else:
                level = highest_waiting(level)
                if level:
                    pixel = pop(level)
                    prefetch_waiting(level)
                    prefetch_waiting(max(level, _TWO) - _TWO)


@inlined
def _bit(index: np.uint64) -> np.uint64:
    return _ONE << (index & _LOW_BITS)


@inlined
def _highest(bits: np.ndarray, word: np.uint64) -> np.uint64:
    """Return the position in `bits` of the highest bit that is set in one of its words."""
    return (word << _SHIFT) + _LOW_BITS - _leading_zeros(bits[word])


@intrinsic
def _leading_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(0)
        return builder.ctlz(arguments[0], zero_is_undefined)

    return word(word), emit
