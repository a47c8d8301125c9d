"""Flat erosion and dilation of unsigned codes, which is all that a total order needs.

Both paths first reduce along a row by doubling: the minima of all runs of one length give those
of any length up to twice that in one step. A rectangle then reduces down the columns by van
Herk's method, at three steps a pixel for any height. Any other window is a stack of chords, at one
step a chord (Urbach and Wilkinson). A dilation is the erosion of the inverted codes.
"""

import math

import numpy as np

from distmorph.kernels.arrays import aligned_empty, flat_input, round_up
from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.lanes import VECTOR_BYTES, least, load, splat, store

# Rows are cut to this many bytes, so that the rows under a window stay in the nearest cache.
_ROW_BYTES = 2048


def flat_extremum(
    codes: np.ndarray, valid: np.ndarray | None, window: np.ndarray, greatest: bool
) -> np.ndarray:
    """Return the extremum of the valid codes under a centred window, over the last axes.

    An invalid pixel keeps its code, and so does one whose window holds no valid pixel.
    """
    has_centre = window.flat[window.size // 2]
    if valid is None and has_centre:
        return _extremum(codes, window, greatest)
    if valid is None:
        valid = np.ones(codes.shape[-window.ndim :], bool)
    result = _extremum(_fill(codes, valid, greatest), window, greatest)
    changes = valid if has_centre else valid & _extremum(valid.view("u1"), window, True).view(bool)
    # Bitwise, since a masked copy mispredicts a branch at every scattered invalid pixel.
    result ^= codes
    result &= np.negative(changes, dtype=codes.dtype)
    result ^= codes
    return result


def _fill(codes: np.ndarray, valid: np.ndarray, greatest: bool) -> np.ndarray:
    """Give invalid pixels the code that never wins."""
    keep = np.negative(valid, dtype=codes.dtype)
    return codes & keep if greatest else codes | ~keep


def _extremum(codes: np.ndarray, window: np.ndarray, greatest: bool) -> np.ndarray:
    if window.ndim <= 2:
        return _planar_extremum(codes, window, greatest)
    # Each distinct slice of the window is applied once, and shifted to wherever it occurs.
    axis, result = -window.ndim, np.full_like(codes, 0 if greatest else np.iinfo(codes.dtype).max)
    target, length = np.moveaxis(result, axis, 0), codes.shape[axis]
    slices, kinds = np.unique(window, axis=0, return_inverse=True)
    for kind in np.flatnonzero(slices.reshape(len(slices), -1).any(axis=1)):
        part = np.moveaxis(_extremum(codes, slices[kind], greatest), axis, 0)
        for shift in np.flatnonzero(kinds == kind) - len(window) // 2:
            count = max(length - abs(shift), 0)
            into = target[max(-shift, 0) :][:count]
            (np.maximum if greatest else np.minimum)(into, part[max(shift, 0) :][:count], out=into)
    return result


def _planar_extremum(codes: np.ndarray, window: np.ndarray, greatest: bool) -> np.ndarray:
    plane_shape = (1, *codes.shape[-window.ndim :])[-2:]
    window = np.atleast_2d(window)
    (height, width), lanes = window.shape, VECTOR_BYTES // codes.itemsize
    rows, starts, lengths = _chords(window)
    run_lengths = _doubling_steps(lengths)
    pieces = math.ceil(plane_shape[1] / max(_ROW_BYTES // codes.itemsize, 8 * width))
    piece = round_up(math.ceil(plane_shape[1] / pieces), lanes)
    run_stride = round_up(piece + width, lanes) + lanes
    chord_places = np.searchsorted(run_lengths, lengths) * run_stride + starts
    runs = aligned_empty((len(run_lengths) + 1) * run_stride, codes.dtype)
    ring = aligned_empty((height + 2) * (piece | lanes), codes.dtype).reshape(height + 2, -1)

    result = np.empty(codes.shape, codes.dtype)
    planes = codes.reshape(-1, *plane_shape)
    for plane, out in zip(planes, result.reshape(planes.shape), strict=True):
        _erode_plane(
            flat_input(plane), out, -int(greatest), piece, width // 2, bool(window.all()),
            rows, chord_places, run_lengths, run_stride, runs, ring,
        )  # fmt: skip
    return result


def _chords(window: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, start and length of each run of members."""
    rows, edges = np.nonzero(np.diff(window, prepend=False, append=False))
    return rows[::2].copy(), edges[::2], edges[1::2] - edges[::2]


def _doubling_steps(lengths: np.ndarray) -> np.ndarray:
    """Return a rising list from 1 that holds `lengths` and never more than doubles."""
    steps = [1]
    for length in np.unique(lengths):
        while steps[-1] < length:
            steps.append(min(2 * steps[-1], length))
    return np.array(steps)


@inlined
def _copy(source: np.ndarray, start: int, out: np.ndarray, at: int, count: int, flip: int) -> None:
    """Copy exactly `count` codes, inverting them if `flip` is all ones."""
    lanes = VECTOR_BYTES // source.itemsize
    if count < lanes:
        for x in range(count):
            out[at + x] = source[start + x] ^ flip
        return
    for step in range(0, count, lanes):
        x = min(step, count - lanes)
        store(out, at + x, load(source, start + x) ^ splat(out, flip))


@inlined
def _lower(
    out: np.ndarray, at: int, a: np.ndarray, a_at: int, b: np.ndarray, b_at: int, count: int
) -> None:
    for x in range(0, count, VECTOR_BYTES // out.itemsize):
        store(out, at + x, least(load(a, a_at + x), load(b, b_at + x)))


@inlined
def _clear(out: np.ndarray, at: int, count: int) -> None:
    for x in range(0, count, VECTOR_BYTES // out.itemsize):
        store(out, at + x, splat(out, -1))


@inlined
def _advance_chords(
    ring: np.ndarray, y: int, runs: np.ndarray, rows: np.ndarray, places: np.ndarray, count: int
) -> int:
    """Lower each unfinished row by its chords in row `y`. Returns where the finished one is."""
    height, stride = ring.shape[0] - 2, ring.shape[1]
    _clear(ring, (y + height - 1) % height * stride, count)
    for chord in range(rows.size):
        at = (y + height - 1 - rows[chord]) % height * stride
        _lower(ring, at, ring, at, runs, places[chord], count)
    return y % height * stride


@inlined
def _advance_rectangle(ring: np.ndarray, y: int, runs: np.ndarray, place: int, count: int) -> int:
    """Join the minimum since this group of rows began with that to the last group's end."""
    height, stride = ring.shape[0] - 2, ring.shape[1]
    phase, prefix, finished = y % height, height * stride, (height + 1) * stride
    if phase == 0:
        _clear(ring, prefix, count)
    # After the group's last row, the next slot is the prefix itself.
    for x in range(0, count, VECTOR_BYTES // ring.itemsize):
        row = load(runs, place + x)
        store(ring, phase * stride + x, row)
        row = least(row, load(ring, prefix + x))
        store(ring, prefix + x, row)
        store(ring, finished + x, least(row, load(ring, (phase + 1) * stride + x)))
    if phase == height - 1:
        for at in range((height - 2) * stride, 0, -stride):
            _lower(ring, at, ring, at, ring, at + stride, count)
    return finished


@kernel
def _erode_plane(
    codes: np.ndarray,
    out: np.ndarray,
    flip: int,
    piece: int,
    reach: int,
    is_rectangle: bool,
    rows: np.ndarray,
    places: np.ndarray,
    run_lengths: np.ndarray,
    run_stride: int,
    runs: np.ndarray,
    ring: np.ndarray,
) -> None:
    height, width = out.shape
    lag = (ring.shape[0] - 2) // 2
    flat_out, flat_ring = out.reshape(-1), ring.reshape(-1)
    for left in range(0, width, piece):
        count = min(piece, width - left)
        first, last = max(left - reach, 0), min(left + count + reach, width)
        _clear(ring, 0, ring.size)
        _clear(runs, 0, runs.size)
        for y in range(height + lag):
            if y < height:
                _copy(codes, y * width + first, runs, first - left + reach, last - first, flip)
                for step in range(1, run_lengths.size):
                    shorter = (step - 1) * run_stride
                    later = shorter + run_lengths[step] - run_lengths[step - 1]
                    needed = count + 2 * reach + 1 - run_lengths[step]
                    _lower(runs, step * run_stride, runs, shorter, runs, later, needed)
            elif y == height:
                _clear(runs, 0, runs.size)
            if is_rectangle:
                finished = _advance_rectangle(ring, y, runs, places[0], count)
            else:
                finished = _advance_chords(ring, y, runs, rows, places, count)
            if y >= lag:
                _copy(flat_ring, finished, flat_out, (y - lag) * width + left, count, flip)
