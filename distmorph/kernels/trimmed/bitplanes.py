"""An image as bit planes, in which one vector holds one bit of 512 pixels.

The image is padded so that no window wraps into another row, flattened, and cut into 16 equal
strips. Bit `s` of a plane's word `i` belongs to pixel `i` of strip `s`. A pixel's neighbour is
therefore the same bit of another word, and a window's members are plain offsets, in any number
of dimensions.
"""

import math

import numpy as np

from distmorph.kernels.arrays import aligned_empty, flat_input, member_offsets, round_up
from distmorph.kernels.compiler import bare_kernel
from distmorph.kernels.simd.bundles import transpose
from distmorph.kernels.simd.lanes import load, splat, store
from distmorph.kernels.trimmed.numbers import BITS, WORDS

STRIPS = BITS
# The planes are more streams than a processor follows, so kernels prefetch this far along each.
AHEAD = 2 * WORDS


class BitPlanes:
    """Room for `count` planes of an image of `shape`, to be read through `window`."""

    def __init__(self, shape: tuple[int, ...], window: np.ndarray, count: int) -> None:
        gaps = (0, *(side // 2 for side in window.shape[1:]))
        padded = tuple(size + gap for size, gap in zip(shape, gaps, strict=True))
        size = math.prod(padded)
        self.offsets = member_offsets(window, padded)
        self.margin = round_up(int(np.abs(self.offsets).max()), WORDS)
        self.length = round_up(size, STRIPS * WORDS) // STRIPS
        # An odd number of cache lines keeps the planes from competing for the same cache sets.
        self.stride = (self.length + 2 * self.margin) | WORDS
        self.words = aligned_empty(count * self.stride, np.uint16)
        self._filled = 0
        self.flat = aligned_empty(STRIPS * self.length + 2 * self.margin, np.uint16)
        self.flat.fill(0)
        inside = tuple(map(slice, shape))
        self.image = self.flat[self.margin : self.margin + size].reshape(padded)[inside]
        row_starts = np.arange(self.margin, self.margin + size, padded[-1]).reshape(padded[:-1])
        self._row_starts = flat_input(row_starts[inside[:-1]])

    def append(self, codes: np.ndarray, bits: int, invert: bool = False) -> None:
        """Add one plane for each bit set in `bits`, the most significant first."""
        codes = flat_input(codes)
        span, flip = self.length + 2 * self.margin, 0xFFFF * invert
        square = aligned_empty(STRIPS * WORDS, np.uint16)
        for shift in reversed(range(0, bits.bit_length(), 16)):
            if digit := bits >> shift & 0xFFFF:
                _copy_rows(codes, shift, self._row_starts, self.flat)
                words = self.words[self._filled * self.stride :]
                _slice(self.flat, self.length, span, digit, flip, words, self.stride, square)
                self._filled += digit.bit_count()


@bare_kernel
def _copy_rows(codes: np.ndarray, shift: int, row_starts: np.ndarray, flat: np.ndarray) -> None:
    width = codes.size // row_starts.size
    for row in range(row_starts.size):
        start = row_starts[row]
        for x in range(width):
            code = np.uint32(codes[np.uintp(row * width + x)])
            flat[np.uintp(start + x)] = code >> np.uint32(shift & 16)  # the mask keeps lanes narrow


@bare_kernel
def _slice(
    flat: np.ndarray,
    length: int,
    span: int,
    bits: int,
    flip: int,
    words: np.ndarray,
    stride: int,
    square: np.ndarray,
) -> None:
    for at in range(0, span, WORDS):
        for strip in range(STRIPS):
            store(square, strip * WORDS, load(flat, strip * length + at))
        transpose(square)
        place = at
        for bit in range(15, -1, -1):
            if bits >> bit & 1:
                store(words, place, load(square, bit * WORDS) ^ splat(words, flip))
                place += stride
