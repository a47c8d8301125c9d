"""The extremum under a window of one or two axes, at a cost that follows its height, not its area.

A window is a set of chords, the runs of members in its rows. Taking them from the longest to the
shortest, one line of partial minima is widened by the difference in length and then lowered by
the next chords' rows, as in Horner's rule. A tall rectangle first reduces its rows to one by van
Herk's method, at three steps a pixel for any height. A dilation is the erosion of inverted codes.
"""

from functools import lru_cache

import numpy as np

from distmorph.kernels.arrays import aligned_empty, flat_input, round_up
from distmorph.kernels.compiler import bare_kernel, inlined
from distmorph.kernels.simd.lanes import VECTOR_BYTES, least, load, splat, store

_MOST_SHIFTS = 5
_LEAST_VAN_HERK_HEIGHT = 7
# After the window's rows come these lines. Steps write to the last two in turn.
_PREFIX, _COLUMN_MINIMA, _SCRATCH, _SPARE_LINES = 0, 1, 2, 4


def planar_extremum(codes: np.ndarray, window: np.ndarray, greatest: bool) -> np.ndarray:
    """Return the extremum under a centred window over the last axes, with nothing outside."""
    plane_shape = (1, *codes.shape[-window.ndim :])[-2:]
    height, width = (1, *window.shape)[-2:]
    van_herk = height >= _LEAST_VAN_HERK_HEIGHT and bool(window.all())
    terms, steps = _plan(window.tobytes(), height, van_herk)

    lanes = VECTOR_BYTES // codes.itemsize
    stride = round_up(plane_shape[1] + width, lanes) + 4 * lanes | lanes
    lines = aligned_empty((height + _SPARE_LINES) * stride, codes.dtype).reshape(-1, stride)
    places = np.empty(len(terms), np.int64)

    result = np.empty(codes.shape, codes.dtype)
    planes = codes.reshape(-1, *plane_shape)
    for plane, out in zip(planes, result.reshape(planes.shape), strict=True):
        _erode(flat_input(plane), out, -greatest, width // 2, van_herk, terms, steps, lines, places)
    return result


@lru_cache(maxsize=32)
def _plan(window_bytes: bytes, height: int, van_herk: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return terms (line, shift), and steps (end of its terms, width that later steps read past).

    A step is the minimum of its terms. Lines below `height` are the window's rows.
    """
    window = np.frombuffer(window_bytes, bool).reshape(height, -1)
    rows, edges = np.nonzero(np.diff(window, prepend=False, append=False))
    chords = np.column_stack([rows[::2], edges[::2], edges[1::2] - edges[::2]])
    if van_herk:
        chords = np.array([[height + _COLUMN_MINIMA, 0, window.shape[1]]])
    terms: list[tuple[int, int]] = []
    steps: list[tuple[int, int]] = []

    def finish_step(still_to_widen: int) -> tuple[int, int]:
        steps.append((len(terms), still_to_widen))
        return height + _SCRATCH + (len(steps) - 1) % 2, 0

    lengths = np.unique(chords[:, 2])[::-1].tolist()
    for length, shorter in zip(lengths, [*lengths[1:], 1], strict=True):
        terms += map(tuple, chords[chords[:, 2] == length, :2].tolist())
        covered, wanted = 1, length - shorter + 1
        while covered < wanted:
            line, shift = terms.pop() if len(terms) == 1 else finish_step(length - covered)
            wider = min(covered * _MOST_SHIFTS, wanted)
            shifts = [*range(0, wider - covered, covered), wider - covered]
            terms += [(line, shift + more) for more in shifts]
            covered = wider
    finish_step(0)
    return np.array(terms), np.array(steps)


@inlined
def _copy(source: np.ndarray, start: int, out: np.ndarray, at: int, count: int, flip: int) -> None:
    """Copy exactly `count` codes, inverting them if `flip` is all ones."""
    lanes = VECTOR_BYTES // source.itemsize
    if count < lanes:
        for x in range(count):
            out.flat[at + x] = source.flat[start + x] ^ flip
        return
    for step in range(0, count, lanes):
        x = min(step, count - lanes)
        store(out, at + x, load(source, start + x) ^ splat(out, flip))


@inlined
def _clear(lines: np.ndarray, at: int, count: int) -> None:
    for x in range(0, count, VECTOR_BYTES // lines.itemsize):
        store(lines, at + x, splat(lines, -1))


@inlined
def _step(lines: np.ndarray, at: int, places: np.ndarray, first: int, end: int, count: int) -> None:
    """Write the minimum of some terms, four vectors at a time to keep the loads in flight."""
    lanes = VECTOR_BYTES // lines.itemsize
    for x in range(0, count, 4 * lanes):
        a = b = c = d = splat(lines, -1)
        for term in range(first, end):
            place = places[np.uintp(term)] + x
            a = least(a, load(lines, place))
            b = least(b, load(lines, place + lanes))
            c = least(c, load(lines, place + 2 * lanes))
            d = least(d, load(lines, place + 3 * lanes))
        store(lines, at + x, a)
        store(lines, at + x + lanes, b)
        store(lines, at + x + 2 * lanes, c)
        store(lines, at + x + 3 * lanes, d)


@inlined
def _reduce_columns(lines: np.ndarray, newest: int, height: int, count: int) -> None:
    """Join the minimum since this group of rows began with that to the last group's end."""
    stride, lanes = lines.shape[1], VECTOR_BYTES // lines.itemsize
    prefix, minima = (height + _PREFIX) * stride, (height + _COLUMN_MINIMA) * stride
    if newest == 0:
        _clear(lines, prefix, count)
    for x in range(0, count, lanes):
        so_far = least(load(lines, prefix + x), load(lines, newest * stride + x))
        store(lines, prefix + x, so_far)
        # After the group's last row, the next line is the prefix itself.
        store(lines, minima + x, least(so_far, load(lines, (newest + 1) * stride + x)))
    if newest == height - 1:
        for at in range((height - 2) * stride, 0, -stride):
            for x in range(at, at + count, lanes):
                store(lines, x, least(load(lines, x), load(lines, x + stride)))


@bare_kernel
def _erode(
    codes: np.ndarray,
    out: np.ndarray,
    flip: int,
    reach: int,
    van_herk: bool,
    terms: np.ndarray,
    steps: np.ndarray,
    lines: np.ndarray,
    places: np.ndarray,
) -> None:
    """Slide down the plane. The first lines are a ring that holds the rows under the window."""
    rows, columns = out.shape
    height, stride = lines.shape[0] - _SPARE_LINES, lines.shape[1]
    _clear(lines, 0, lines.size)
    for y in range(rows + height // 2):
        newest = y % height
        if y < rows:
            _copy(codes, y * columns, lines, newest * stride + reach, columns, flip)
        else:
            _clear(lines, newest * stride, stride)
        if van_herk:
            _reduce_columns(lines, newest, height, columns + 2 * reach)
        if y < height // 2:
            continue

        for term in range(len(terms)):
            line = terms[term, 0]
            if line < height:
                line += newest + 1 - height * (line + newest + 1 >= height)
            places[term] = line * stride + terms[term, 1]
        done = 0
        for step in range(len(steps)):
            at = (height + _SCRATCH + step % 2) * stride
            _step(lines, at, places, done, steps[step, 0], columns + steps[step, 1])
            done = steps[step, 0]
        _copy(lines, at, out, (y - height // 2) * columns, columns, flip)
