"""What a scene's chunks cost in memory, and so how large they should be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from distmorph.core.scene import Scene
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.tiling.strips import strip_height

# Larger chunks than this buys are no faster.
_MOST_BYTES = 2**29
_LEAST_SIDE = 64
# Below this, splitting a scene to occupy every worker costs more than it gains.
_LEAST_SHARED_SIDE = 256
# A worker's Python, NumPy, numba, kernels and GDAL with its cache.
_IDLE_BYTES = 400 * 2**20
# An input chunk is held as read, with its halo, and for the neighbours that still need it.
_INPUT_COPIES = 8
# A result is held as computed, and again as it is cut and compressed.
_RESULT_COPIES = 2


class Declared(NamedTuple):
    """An operation, with the scene that it is given and the outline of any image that it makes."""

    operation: Operation
    given: Scene
    result: Scene | None


@dataclass(frozen=True)
class Cost:
    """The sizes in a chain of steps that do not depend on its chunks."""

    plane: tuple[int, ...]
    halo: int
    input_bytes: int  # for one pixel of a chunk, as is the next
    result_bytes: int
    working: Memory

    @classmethod
    def of(cls, scene: Scene, declared: Sequence[Declared]) -> Self:
        chunk: Any = scene.pixels.chunksize  # type: ignore[union-attr]
        input_bytes = math.prod(chunk[: -min(scene.ndim, 2)]) * scene.array.dtype.itemsize
        results = [each.result.array.nbytes for each in declared if each.result]
        # A volume's chunks are as deep as the file's.
        depth = math.prod(chunk[-scene.ndim : -2])
        memories = [each.operation.memory(each.given) for each in declared]
        return cls(
            plane=(1, *scene.shape)[-2:],
            halo=sum(max(each.operation.halo[-2:]) for each in declared),
            input_bytes=input_bytes,
            result_bytes=input_bytes * sum(results) // scene.array.nbytes,
            working=Memory(*(depth * max(column) for column in zip(*memories, strict=True))),
        )

    def chunk_bytes(self, chunk: Sequence[int]) -> int:
        """Estimate the memory that working on one chunk takes."""
        sides = list(zip(chunk, self.plane, strict=True))
        pixels = math.prod(min(side, size) for side, size in sides)
        height, width = (min(side + 2 * self.halo, size) for side, size in sides)
        rows = min(strip_height(height, width, self.halo) + 2 * self.halo, height)
        reading = height * width * (_INPUT_COPIES * self.input_bytes + self.working.chunk)
        return int(
            reading
            + rows * width * self.working.strip
            + pixels * _RESULT_COPIES * self.result_bytes
        )

    def worker_bytes(self, chunk: Sequence[int]) -> int:
        """Estimate the peak memory of a worker process with one thread."""
        return _IDLE_BYTES + self.chunk_bytes(chunk)

    def best_chunk(self, natural: Sequence[int], workers: int, memory: int) -> tuple[int, ...]:
        """Scale the chunk that suits the file by powers of two, to suit the halo and `memory`.

        Examples
        --------
        >>> profile_of_six_bands = Cost((10980, 10980), 16, 12, 108, Memory(strip=32))
        >>> profile_of_six_bands.best_chunk((1024, 1024), workers=4, memory=16 * 2**30)
        (1024, 1024)
        >>> profile_of_six_bands.best_chunk((1024, 1024), workers=4, memory=2 * 2**30)
        (512, 512)
        """
        share = memory // workers // 2
        # A halo is work done twice: at an eighth of the side, it adds about half.
        chunk = tuple(natural)
        while max(chunk) < min(8 * self.halo, max(self.plane)):
            chunk = tuple(2 * side for side in chunk)
        while True:
            side, needed = max(chunk), self.chunk_bytes(chunk)
            count = math.prod(-(-size // n) for size, n in zip(self.plane, chunk, strict=True))
            can_spare = side >= 16 * self.halo
            is_too_large = needed > share or (needed > _MOST_BYTES and can_spare)
            idles_workers = count < workers and can_spare and side >= 2 * _LEAST_SHARED_SIDE
            if side // 2 < max(_LEAST_SIDE, self.halo) or not (is_too_large or idles_workers):
                return chunk
            half = 2 ** (side - 1).bit_length() // 2
            chunk = tuple(min(length, half) for length in chunk)
