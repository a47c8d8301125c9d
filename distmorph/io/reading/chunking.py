"""Choosing chunks, and the larger reads from which they are cut when a file's blocks ask for it."""

import math
from collections.abc import Sequence

from distmorph.core import limits
from distmorph.core.checks import whole_number
from distmorph.core.conventions import SCALE_AXIS
from distmorph.core.errors import DistmorphError
from distmorph.io.reading.layer import Layer

Chunks = int | Sequence[int]

_SIDE = 1024
_LEAST_SIDE = 64
_CHUNK_BYTES = 2**25
_SLAB_BYTES = 2**25
_LEAST_SLAB_ROWS = 256
_READ_BYTES = 2**28


def chunk_shape(layer: Layer, pixel_bytes: int, chunks: Chunks | None) -> tuple[int, ...]:
    """Return a chunk's size along each axis of `layer`: whole along scale, 1 along time."""
    leading = [size if axis == SCALE_AXIS else 1 for axis, size in list(layer.sizes.items())[:-2]]
    plane = layer.shape[-2:]
    if chunks is None:
        sides = _default_sides(layer, pixel_bytes * math.prod(leading))
    else:
        sides = _checked(chunks)[-len(plane) :]
    sides = [
        size if side == -1 else min(side, size) for side, size in zip(sides, plane, strict=True)
    ]
    shape = (*leading, *sides)
    count = math.prod(-(-size // step) for size, step in zip(layer.shape, shape, strict=True))
    if count > limits.MAX_CHUNKS:
        raise DistmorphError(
            f"{layer.source} would have {count} chunks, and the limit is {limits.MAX_CHUNKS}; "
            "if its size is right, ask for larger ones with --chunks"
        )
    return shape


def _default_sides(layer: Layer, pixel_bytes: int) -> list[int]:
    rows = columns = _SIDE
    while rows > _LEAST_SIDE and rows * columns * pixel_bytes > _CHUNK_BYTES:
        rows = columns = rows // 2
    if len(layer.shape) == 1:
        return [rows * columns]
    (block_rows, block_columns), width = layer.blocks[-2:], layer.shape[-1]
    if block_columns >= width and not layer.is_raw:
        # A row of chunks is read at once, so over wide strips chunks are flatter to bound memory.
        while rows > max(_LEAST_SLAB_ROWS, block_rows) and rows * width * pixel_bytes > _SLAB_BYTES:
            rows, columns = rows // 2, columns * 2
    return [_along_blocks(rows, block_rows), _along_blocks(columns, block_columns)]


def _along_blocks(side: int, block: int) -> int:
    # Thin strips cost little to share, and a round side lines up with an output's tiles.
    if block <= side // 16 or block > 1.5 * side:
        return side
    return round(side / block) * block


def _checked(chunks: Chunks) -> list[int]:
    sides = list(chunks) if isinstance(chunks, tuple | list) else [chunks, chunks]
    if len(sides) != 2:
        raise DistmorphError(f"chunks must be one number, or two for y and x, not {chunks!r}")
    return [-1 if side == -1 else whole_number(side, "chunks", 1, 2**63 - 1) for side in sides]


def read_shape(layers: Sequence[Layer], pixel_bytes: int, chunk: Sequence[int]) -> tuple[int, ...]:
    """Return the size of one read: whole chunks that span a block, so that it is decoded once.

    Strips make this a full-width slab. Memory bounds it, at the price of decoding a block again.
    """
    shape = list(chunk)
    packed = [layer.blocks for layer in layers if not layer.is_raw]
    for axis in reversed(range(len(shape))):
        block = max((blocks[axis] for blocks in packed), default=1)
        wanted = -(-min(block, layers[0].shape[axis]) // chunk[axis])
        affordable = max(1, _READ_BYTES // (pixel_bytes * math.prod(shape)))
        shape[axis] *= -(-wanted // -(-wanted // affordable))
    return tuple(shape)
