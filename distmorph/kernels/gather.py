"""From winners to pixels.

A *source* array says, for each place, the flat index of the input pixel that now stands there.
"""

from collections.abc import Iterable

import numpy as np

from distmorph.kernels.arrays import as_unsigned, flat_input, member_offsets
from distmorph.kernels.compiler import bare_kernel
from distmorph.kernels.simd.lanes import VECTOR_BYTES, prefetch

# Winners lie near their places, but jump between rows in a way that no processor foresees. Asking
# for the values this far ahead halves the time.
_AHEAD = 2**15


def follow(source: np.ndarray | None, winners: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the source after each place has taken the pixel of its winning member.

    `winners` numbers the window's members from 1 in row-major order, and holds 0 where a place
    keeps its pixel. A source of None is the input itself.
    """
    offsets = np.append(0, member_offsets(window, winners.shape)).astype(np.int32)
    places = np.empty(winners.shape, np.uint32)
    _add_offsets(flat_input(winners), offsets, places.reshape(-1))
    return places if source is None else gather(source, places)


def gather(values: np.ndarray, source: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """Return `values.flat[source]`, in `out` if given, which must be contiguous."""
    if out is None:
        out = np.empty(source.shape, values.dtype)
    _take(flat_input(as_unsigned(values)), flat_input(source), as_unsigned(out).reshape(-1))
    return out


def gather_bands(pixels: Iterable[np.ndarray], source: np.ndarray, out: np.ndarray) -> None:
    """Gather whole pixels from an image whose first axis is its bands."""
    source = np.ascontiguousarray(source)
    for band, out_band in zip(pixels, out, strict=True):
        gather(band, source, out_band)


@bare_kernel
def _add_offsets(winners: np.ndarray, offsets: np.ndarray, places: np.ndarray) -> None:
    for i in range(winners.size):
        places[i] = i + offsets[winners[i]]


@bare_kernel
def _take(values: np.ndarray, source: np.ndarray, out: np.ndarray) -> None:
    line = VECTOR_BYTES // values.itemsize
    whole = source.size - source.size % line
    for start in range(0, whole, line):
        prefetch(values, min(start + _AHEAD, values.size))
        for i in range(line):
            out[np.uintp(start + i)] = values[source[np.uintp(start + i)]]
    for i in range(whole, source.size):
        out[np.uintp(i)] = values[source[np.uintp(i)]]
