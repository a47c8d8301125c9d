"""The extremum under a window of one or two axes, at a cost that follows its height at most.

The kernel slides down the plane and follows the steps of `window_plans.py` for each row. The image
and each step keep their last few rows in a ring, so all stays in the cache. A tall rectangle first
reduces its rows to one by van Herk's method, at three steps a pixel for any height. A dilation is
the erosion of inverted codes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from distmorph.kernels.arrays import aligned_empty, flat_input, round_up
from distmorph.kernels.compiler import bare_kernel, inlined
from distmorph.kernels.simd.lanes import VECTOR_BYTES, least, load, splat, store
from distmorph.kernels.window_plans import COLUMN_MINIMA, IMAGE, plan_for

# After the image's ring come these lines. Steps that need no ring write to the last two in turn.
_PREFIX, _COLUMN_MINIMA, _SCRATCH, _SPARE_LINES = 0, 1, 2, 4


class _Layout(NamedTuple):
    """A plan, laid out in numbered lines."""

    # For each step its terms and then its result, as (first line of the ring, lines, age, shift).
    cursors: np.ndarray
    # For each step, the cursor of its result, and the width that later steps read past the plane's.
    steps: np.ndarray
    lines: int
    height: int  # of the image's ring
    van_herk: bool
    # The window's columns left of its origin, and its rows below.
    left: int
    below: int


def planar_extremum(codes: np.ndarray, window: np.ndarray, greatest: bool) -> np.ndarray:
    """Return the extremum under a centred window over the last axes, with nothing outside."""
    plane_shape = (1, *codes.shape[-window.ndim :])[-2:]
    cursors, steps, count, *sizes = _lay_out(window.tobytes(), width := window.shape[-1])

    lanes = VECTOR_BYTES // codes.itemsize
    stride = round_up(plane_shape[1] + width, lanes) + 4 * lanes | lanes
    lines = aligned_empty(count * stride, codes.dtype).reshape(-1, stride)
    places = np.empty(len(cursors), np.int64)

    result = np.empty(codes.shape, codes.dtype)
    planes = codes.reshape(-1, *plane_shape)
    for plane, out in zip(planes, result.reshape(planes.shape), strict=True):
        _erode(flat_input(plane), out, -greatest, cursors, steps, lines, places, *sizes)
    return result


@lru_cache(maxsize=32)
def _lay_out(window_bytes: bytes, width: int) -> _Layout:
    window = np.frombuffer(window_bytes, bool).reshape(-1, width)
    # An even side comes padded, and only without the padding is a rectangle seen to be one.
    origin = np.array(window.shape) // 2
    members = np.vstack([np.argwhere(window), origin])
    (top, left), (bottom, right) = members.min(axis=0).tolist(), members.max(axis=0).tolist()
    plan = plan_for(window[top : bottom + 1, left : right + 1])

    van_herk = plan[0][0].source == COLUMN_MINIMA
    depths = dict.fromkeys(range(COLUMN_MINIMA, len(plan)), 1)
    margins = dict.fromkeys(depths, 0)
    last_readers: dict[int, int] = {}
    for step in reversed(range(len(plan))):
        for source, age, shift in plan[step]:
            depths[source] = max(depths[source], age + 1)
            margins[source] = max(margins[source], margins[step] + shift)
            last_readers.setdefault(source, step)
    height = depths[IMAGE] = bottom + 1 - top if van_herk else depths[IMAGE]
    firsts, lines = {IMAGE: 0, COLUMN_MINIMA: height + _COLUMN_MINIMA}, height + _SPARE_LINES
    cursors, steps = [], []
    for step, terms in enumerate(plan):
        if depths[step] == 1 and last_readers.get(step, step) <= step + 1:
            firsts[step] = height + _SCRATCH + step % 2
        else:
            firsts[step], lines = lines, lines + depths[step]
        cursors += [(firsts[ring], depths[ring], *at) for ring, *at in [*terms, (step, 0, 0)]]
        steps.append((len(cursors) - 1, margins[step]))
    sizes = lines, height, van_herk, int(origin[1]) - left, bottom - int(origin[0])
    return _Layout(np.array(cursors), np.array(steps), *sizes)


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
    cursors: np.ndarray,
    steps: np.ndarray,
    lines: np.ndarray,
    places: np.ndarray,
    height: int,
    van_herk: bool,
    left: int,
    below: int,
) -> None:
    """Slide down the plane. Row y of the image, or of a step, is in line y % depth of its ring."""
    rows, columns = out.shape
    stride = lines.shape[1]
    _clear(lines, 0, lines.size)
    for i in range(len(cursors)):
        first, depth, age = cursors[i, 0], cursors[i, 1], cursors[i, 2]
        places[i] = (first + depth - 1 - age) * stride + cursors[i, 3]
    # A step with a ring is needed from the first row on, and any other only with the first result.
    start = 0 if len(lines) > height + _SPARE_LINES else below
    for y in range(rows + below):
        newest = y % height
        if y < rows:
            _copy(codes, y * columns, lines, newest * stride + left, columns, flip)
        else:
            _clear(lines, newest * stride, stride)
        if van_herk:
            _reduce_columns(lines, newest, height, left + columns)
        for i in range(len(cursors)):
            is_at_end = places[i] + stride >= (cursors[i, 0] + cursors[i, 1]) * stride
            places[i] += stride - is_at_end * cursors[i, 1] * stride
        if y < start:
            continue

        first = 0
        for step in range(len(steps)):
            end = steps[step, 0]
            _step(lines, places[end], places, first, end, columns + steps[step, 1])
            first = end + 1
        if y >= below:
            _copy(lines, places[first - 1], out, (y - below) * columns, columns, flip)
