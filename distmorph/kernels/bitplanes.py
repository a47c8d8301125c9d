"""An image as bit planes, in which one vector holds one bit of 512 pixels.

The image is padded so that no window wraps into another row, flattened, and cut into 16 equal
strips. Bit `s` of a plane's word `i` belongs to pixel `i` of strip `s`. A pixel's neighbour is
therefore the same bit of another word, and a window's members are plain offsets, in any number
of dimensions.
"""

import math
from typing import NamedTuple

import numpy as np

from distmorph.kernels.arrays import aligned_empty, member_offsets, round_up
from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.lanes import VECTOR_BYTES, load, splat, store

STRIPS = 16
WORDS = VECTOR_BYTES // 2  # in one vector


class Digit(NamedTuple):
    """Up to 16 bits of a column of codes, and a mask of those that vary over the image."""

    values: np.ndarray
    varying: int


def split_digits(codes: np.ndarray) -> list[Digit]:
    """Split codes into digits, the most significant first. Constant bits decide nothing."""
    varying = int(np.bitwise_or.reduce(codes, None) ^ np.bitwise_and.reduce(codes, None))
    if codes.itemsize <= 2:
        return [Digit(codes, varying)] if varying else []
    return [
        Digit((codes >> shift if shift else codes).astype(np.uint16), varying >> shift & 0xFFFF)
        for shift in range(8 * codes.itemsize - 16, -1, -16)
        if varying >> shift & 0xFFFF
    ]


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

    def append(self, values: np.ndarray | bool, bits: int, invert: bool = False) -> None:
        """Add one plane for each bit set in `bits`, the most significant first."""
        self.image[...] = values
        words = self.words[self._filled * self.stride :]
        span = self.length + 2 * self.margin
        _slice(self.flat, self.length, span, bits, 0xFFFF * invert, words, self.stride)
        self._filled += bits.bit_count()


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
