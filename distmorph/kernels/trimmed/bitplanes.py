"""An image as bit planes, in which one vector holds one bit of 512 pixels.

The image is padded so that no window wraps into another row, flattened, and cut into 16 equal
strips. Bit `s` of a plane's word `i` belongs to pixel `i` of strip `s`. A pixel's neighbour is
therefore the same bit of another word, and a window's members are plain offsets, in any number
of dimensions.
"""

import math
from typing import NamedTuple

import numpy as np

from distmorph.kernels.arrays import aligned_empty, flat_input, member_offsets, round_up
from distmorph.kernels.compiler import bare_kernel, inlined, kernel
from distmorph.kernels.simd.lanes import VECTOR_BYTES, load, splat, store

STRIPS = 16
WORDS = VECTOR_BYTES // 2  # in one vector
# The planes are more streams than a processor follows, so kernels prefetch this far along each.
AHEAD = 2 * WORDS


class Key(NamedTuple):
    """Codes of up to 32 bits, and a mask of the bits that vary. The others decide nothing."""

    codes: np.ndarray
    varying: int

    @classmethod
    def of(cls, codes: np.ndarray) -> "Key":
        return cls(codes, int(_varying_bits(flat_input(codes))))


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
        for shift in reversed(range(0, bits.bit_length(), 16)):
            if digit := bits >> shift & 0xFFFF:
                _copy_rows(codes, shift, self._row_starts, self.flat)
                words = self.words[self._filled * self.stride :]
                _slice(self.flat, self.length, span, digit, flip, words, self.stride)
                self._filled += digit.bit_count()


@kernel
def _varying_bits(codes: np.ndarray) -> int:
    varying = codes[0] ^ codes[0]
    for i in range(codes.size):
        varying |= codes[i] ^ codes[0]
    return varying


@bare_kernel
def _copy_rows(codes: np.ndarray, shift: int, row_starts: np.ndarray, flat: np.ndarray) -> None:
    width = codes.size // row_starts.size
    for row, start in enumerate(row_starts):
        source, target = codes[row * width :], flat[start:]
        for x in range(width):
            target[x] = np.uint32(source[x]) >> np.uint32(shift & 16)  # the mask keeps lanes narrow


@inlined
def _swap_blocks(square: np.ndarray, side: int, low_bits: int) -> None:
    mask = splat(square, low_bits)
    for row in range(STRIPS):
        if not row & side:
            upper, lower = load(square, row * WORDS), load(square, (row + side) * WORDS)
            change = ((upper >> side) ^ lower) & mask
            store(square, row * WORDS, upper ^ (change << side))
            store(square, (row + side) * WORDS, lower ^ change)


@inlined
def transpose(square: np.ndarray) -> None:
    """Swap the roles of vector and bit in 16 vectors of 16-bit words."""
    _swap_blocks(square, 8, 0x00FF)
    _swap_blocks(square, 4, 0x0F0F)
    _swap_blocks(square, 2, 0x3333)
    _swap_blocks(square, 1, 0x5555)


@kernel
def _slice(
    flat: np.ndarray, length: int, span: int, bits: int, flip: int, words: np.ndarray, stride: int
) -> None:
    square = np.empty(STRIPS * WORDS, np.uint16)
    for at in range(0, span, WORDS):
        for strip in range(STRIPS):
            store(square, strip * WORDS, load(flat, strip * length + at))
        transpose(square)
        place = at
        for bit in range(15, -1, -1):
            if bits >> bit & 1:
                store(words, place, load(square, bit * WORDS) ^ splat(words, flip))
                place += stride
