"""The sieve's pointers: from each small region to its largest neighbour, and on from there.

Among equally large neighbours the first met wins. A *meeting* is numbered by the flat index of the
later of its two pixels, and then by the move from that one in `earlier_moves`.
"""

from typing import NamedTuple

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.classes.lines import earlier_moves, flat_steps, stay_inside
from distmorph.kernels.compiler import bare_kernel, inlined, kernel

_UNSEEN = np.uint32(2**32 - 1)
_MOVE_BITS = 20
_RECENT, _SPREAD = (
    2**16,
    40_503,
)  # the slots of a hash table, and their number over the golden ratio


class Pointers(NamedTuple):
    """The largest neighbour of each region, or 0, and the meeting with it."""

    targets: np.ndarray
    meetings: np.ndarray


def point_in_image(
    labels: np.ndarray,
    connectivity: int,
    sizes: np.ndarray,
    is_small: np.ndarray,
    is_open: np.ndarray,
) -> tuple[Pointers, np.ndarray]:
    """Return the small regions' pointers, and their contacts with open regions.

    A contact is a row (small region, open region, meeting). A pair may have several.
    """
    earlier = earlier_moves(labels.ndim, connectivity)
    moves, count = np.concatenate([earlier, -earlier]), len(earlier)
    steps = flat_steps(moves, labels.shape)
    # How much later than a pixel's first possible meeting that of each move is.
    delays = np.tile(np.arange(count), 2) + np.repeat([0, count], count) * steps
    latest_first = np.argsort(-delays)
    moves, steps, delays = moves[latest_first], steps[latest_first], delays[latest_first]
    pointers = Pointers(np.zeros(len(sizes), np.uint32), np.zeros(len(sizes), np.int64))
    contacts = _point(
        flat_input(labels), stay_inside(moves, labels.shape), steps, moves[:, -1].copy(), delays,
        sizes, is_small, is_open, *pointers,
    )  # fmt: skip
    return pointers, contacts.reshape(-1, 3)


def follow(targets: np.ndarray, is_end: np.ndarray) -> np.ndarray:
    """Return the first end that each region's pointers lead to, which may be itself, or else 0."""
    ends = np.empty(len(targets), np.uint32)
    _follow(targets, is_end, ends)
    return ends


def reached_from(targets: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return which regions lie on the way from some `starts`. Region 0 always does."""
    reached = np.zeros(len(targets), bool)
    _reach(targets, starts, reached)
    return reached


@inlined
def _note(region: int, other: int, meeting: int, contacts: list[int], recent: np.ndarray) -> None:
    """Keep a pair's first meeting. A small cache of rows spares most pairs a second row."""
    slot = (region * _SPREAD + other) % _RECENT
    at = recent[slot]
    if contacts[at] == region and contacts[at + 1] == other:
        contacts[at + 2] = min(contacts[at + 2], meeting)
    else:
        recent[slot] = len(contacts)
        for column in (region, other, meeting):
            contacts.append(column)


@kernel
def _point(
    labels: np.ndarray,
    inside: np.ndarray,
    steps: np.ndarray,
    shifts: np.ndarray,
    delays: np.ndarray,
    sizes: np.ndarray,
    is_small: np.ndarray,
    is_open: np.ndarray,
    targets: np.ndarray,
    meetings: np.ndarray,
) -> np.ndarray:
    """Look around the pixels of small regions alone, which in most maps are few."""
    width, count = len(labels) // len(inside), len(steps)
    found, scores = np.empty(width, np.uint32), np.empty(width, np.int64)
    # An empty list takes no type, so it starts with a contact of region 0.
    contacts, recent, any_open = [0, 0, 0], np.zeros(_RECENT, np.int64), is_open.any()
    for line in range(len(inside)):
        start, listed = line * width, np.uint64(0)
        here = labels[start : start + width]
        for x in range(width):
            found[listed], scores[x] = x, 0
            listed += np.uint64(is_small[here[x]])
        small = found[:listed]

        for move in range(count if listed else 0):
            if not inside[line, move]:
                continue
            step, shift = start + steps[move], shifts[move]
            first, last = int(small[0] + shift < 0), len(small) - int(small[-1] + shift >= width)
            movable = small[first:last]
            for x in movable:
                # A score orders neighbours by size and then by move, with no branch to mispredict.
                other = labels[np.uint64(step + x)]
                scores[x] = max(scores[x], (sizes[other] << _MOVE_BITS | move) * (other != here[x]))
            if not any_open:
                continue
            for x in movable:
                region, other = here[x], labels[np.uint64(step + x)]
                if is_open[other] & (other != region):
                    meeting = (start + x) * (count // 2) + delays[move]
                    _note(np.int64(region), np.int64(other), meeting, contacts, recent)

        for x in small:
            size, best = scores[x] >> _MOVE_BITS, np.uint64(scores[x] & (2**_MOVE_BITS - 1))
            region, other = here[x], labels[np.uint64(start + x + steps[best] * (size > 0))]
            meeting = (start + x) * (count // 2) + delays[best]
            target, earliest = targets[region], meetings[region]
            wins = (size > 0) & (size + (meeting < earliest) > sizes[target])
            targets[region] = target ^ (target ^ other) * np.uint32(wins)
            meetings[region] = earliest + (meeting - earliest) * wins
    return np.array(contacts)[3:]


@bare_kernel
def _follow(targets: np.ndarray, is_end: np.ndarray, ends: np.ndarray) -> None:
    for start in range(len(ends)):
        ends[start] = start if is_end[start] else _UNSEEN
    ends[0] = 0
    for start in range(len(ends)):
        # The way is marked with 0, which is also the answer if it runs into itself.
        region = np.uint32(start)
        while ends[region] == _UNSEEN:
            ends[region] = 0
            region = targets[region]
        end, region = ends[region], np.uint32(start)
        while end and not ends[region]:
            ends[region] = end
            region = targets[region]


@bare_kernel
def _reach(targets: np.ndarray, starts: np.ndarray, reached: np.ndarray) -> None:
    reached[0] = True
    for region in starts:
        while not reached[region]:
            reached[region] = True
            region = targets[region]
