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
    delays = np.tile(np.arange(count), 2) + np.repeat([0, count], count) * steps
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
    width = len(labels) // len(inside)
    found, met = np.empty(width, np.uint32), np.empty((width, 3), np.int64)
    # An empty list takes no type, so it starts with a contact of region 0.
    contacts, recent = [0, 0, 0], np.zeros(_RECENT, np.int64)
    for line in range(len(inside)):
        start, listed = line * width, np.uint64(0)
        here = labels[start : start + width]
        for x in range(width):
            found[listed] = x
            listed += np.uint64(is_small[here[x]])
        for move in range(len(steps)):
            if not inside[line, move]:
                continue
            step, shift, noted = start + steps[move], shifts[move], np.uint64(0)
            for x in found[:listed]:
                if not 0 <= x + shift < width:
                    continue
                region, other = here[x], labels[np.uint64(step + x)]
                other = np.uint32(other * (other != region))
                meeting = (start + x) * (len(steps) // 2) + delays[move]
                # Region 0 has size 0 and meeting 0, so it never wins. Branches would be slower.
                best, earliest = targets[region], meetings[region]
                wins = sizes[other] + (meeting < earliest) > sizes[best]
                targets[region] = best ^ (best ^ other) * np.uint32(wins)
                meetings[region] = earliest + (meeting - earliest) * wins
                met[noted, 0], met[noted, 1], met[noted, 2] = region, other, meeting
                noted += np.uint64(is_open[other])
            for row in range(noted):
                _note(met[row, 0], met[row, 1], met[row, 2], contacts, recent)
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
