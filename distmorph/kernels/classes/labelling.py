"""Number the regions of equal value, by union-find over the runs of each line.

A class map is full of short runs, so a test for each pixel would mostly be mispredicted. Instead,
loops without branches number the runs and list the places where two equal runs first touch, and
only those are visited. A set's root is its earliest run, which gives row-major numbers for free.
"""

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.classes.lines import earlier_moves, flat_steps, stay_inside
from distmorph.kernels.classes.painting import paint
from distmorph.kernels.compiler import bare_kernel, inlined


def label_regions(bits: np.ndarray, valid: np.ndarray, connectivity: int, out: np.ndarray) -> int:
    """Fill a contiguous uint32 `out` with each valid pixel's region, and return their count."""
    moves, width = earlier_moves(bits.ndim, connectivity)[:-1], bits.shape[-1]
    shifts = moves[:, -1].copy()
    # Only as much of this is touched as there are runs.
    parents = np.empty(bits.size + 1, np.uint32)
    runs = _join_runs(
        flat_input(bits), flat_input(valid), stay_inside(moves, bits.shape),
        flat_steps(moves, bits.shape) - shifts, shifts, out.reshape(-1), parents,
        np.empty(width, np.uint8), np.empty(width, np.uint32),
    )  # fmt: skip
    count = _number_sets(parents[: runs + 1])
    paint(out, parents, out)
    return count


def join_pairs(count: int, pairs: np.ndarray) -> np.ndarray:
    """Return new numbers for 0 to `count`, in which the two of each pair are the same."""
    parents = np.arange(count + 1, dtype=np.uint32)
    _join_pairs(np.ascontiguousarray(pairs, np.uint32), parents)
    _number_sets(parents)
    return parents


def first_pixels(labels: np.ndarray, count: int) -> np.ndarray:
    """Return the flat index of each region's first pixel, and 0 for region 0."""
    firsts = np.zeros(count + 1, np.uint32)
    _find_firsts(flat_input(labels), firsts)
    firsts[0] = 0
    return firsts


def region_sizes(labels: np.ndarray, count: int) -> np.ndarray:
    """Return the number of pixels in each region, and 0 for region 0."""
    sizes = np.zeros(count + 1, np.int64)
    _count_pixels(flat_input(labels), sizes)  # np.bincount would copy the labels to int64
    sizes[0] = 0
    return sizes


@inlined
def _unite(parents: np.ndarray, first: int, second: int) -> None:
    # Two steps nearly always reach the root, so the loops are seldom entered.
    a, b = parents[parents[first]], parents[parents[second]]
    while parents[a] != a:
        parents[a] = parents[parents[a]]
        a = parents[a]
    while parents[b] != b:
        parents[b] = parents[parents[b]]
        b = parents[b]
    root = min(a, b)
    parents[a] = parents[b] = parents[first] = parents[second] = root


@inlined
def _number_runs(
    bits: np.ndarray, valid: np.ndarray, marks: np.ndarray, runs: np.ndarray, count: int
) -> int:
    marks[0] = valid[0]
    for x in range(len(bits) - 1):
        marks[x + 1] = valid[x + 1] & ((bits[x + 1] != bits[x]) | (valid[x] == 0))
    for x in range(len(bits)):
        count += marks[x]
        runs[x] = count
    for x in range(len(bits)):
        runs[x] *= valid[x]
    return count


@bare_kernel
def _join_runs(
    bits: np.ndarray,
    valid: np.ndarray,
    inside: np.ndarray,
    steps: np.ndarray,
    shifts: np.ndarray,
    runs: np.ndarray,
    parents: np.ndarray,
    marks: np.ndarray,
    found: np.ndarray,
) -> int:
    """Each move is a step to another line, and then a shift along it."""
    width, count, parents[0] = len(marks), 0, 0
    for line in range(len(inside)):
        start, before = line * width, count
        here = runs[start : start + width]
        count = _number_runs(bits[start : start + width], valid[start:], marks, here, count)
        fresh = parents[before + 1 : count + 1]
        for run in range(len(fresh)):
            fresh[run] = before + 1 + run

        for move in range(len(steps)):
            if not inside[line, move]:
                continue
            other, shift = start + steps[move], shifts[move]
            there = runs[other:]
            if shift == 0 and bits[start] == bits[other] and here[0] and there[0]:
                _unite(parents, here[0], there[0])
            # Runs first touch where either line changes, or at a corner where both do.
            changes = np.uint8(1 + (shift != 0))
            ours, theirs = start + (shift <= 0), other + (shift >= 0)
            our_bits, their_bits = bits[ours:], bits[theirs:]
            our_runs, their_runs = runs[ours:], runs[theirs:]
            for x in range(width - 1):
                changed = np.uint8(here[x] != here[x + 1]) + np.uint8(there[x] != there[x + 1])
                are_valid = (our_runs[x] != 0) & (their_runs[x] != 0)
                marks[x] = (
                    (np.uint8(changed) >= changes) & are_valid & (our_bits[x] == their_bits[x])
                )
            listed = np.uint64(0)
            for x in range(width - 1):
                found[listed] = x
                listed += marks[x]
            for x in found[:listed]:
                _unite(parents, our_runs[x], their_runs[x])
    return count


@bare_kernel
def _join_pairs(pairs: np.ndarray, parents: np.ndarray) -> None:
    for pair in range(len(pairs)):
        _unite(parents, pairs[pair, 0], pairs[pair, 1])


@bare_kernel
def _number_sets(parents: np.ndarray) -> int:
    """Replace each parent by the number of its set. A parent comes first, so it is done already."""
    count = 0
    for member in range(len(parents)):
        parent = parents[member]
        parents[member] = count
        parents[member] = parents[parent]
        count += parent == member
    return count - 1


@bare_kernel
def _find_firsts(labels: np.ndarray, firsts: np.ndarray) -> None:
    for countdown in range(len(labels)):
        i = np.uint64(len(labels) - 1 - countdown)
        firsts[labels[i]] = i


@bare_kernel
def _count_pixels(labels: np.ndarray, sizes: np.ndarray) -> None:
    for label in labels:
        sizes[label] += 1
