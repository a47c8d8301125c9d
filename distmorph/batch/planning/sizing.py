"""What a scene's chunks cost in memory, and so how large they should be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from distmorph.core.scene import Scene
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.spaces.moments import sums_exactly
from distmorph.tiling.reducing import tile_side
from distmorph.tiling.strips import strip_height

# Larger chunks than this buys are no faster.
_MOST_BYTES = 2**29
_LEAST_SIDE = 64
# Below this, splitting a scene to occupy every worker costs more than it gains.
_LEAST_SHARED_SIDE = 256
# A process's Python, NumPy, numba, kernels and GDAL with its cache.
_IDLE_BYTES = 380 * 2**20
# An input chunk is held as read and with its halo, and some rows of others wait for their turn.
_OWN_COPIES, _NEIGHBOURS_HELD = 2, 6
_USUAL_BLOCK_SIDE = 256
# A fit to floats holds a tile as read, as joined, and twice as keys.
_FIT_COPIES = 4


class Declared(NamedTuple):
    """An operation, with the scene that it is given and the outline of any image that it makes."""

    operation: Operation
    given: Scene
    result: Scene | None


class Machine(NamedTuple):
    """The workers that share some bytes of memory, and how many processes they are."""

    workers: int
    memory: int
    processes: int = 1


@dataclass(frozen=True)
class Cost:
    """The sizes in a chain of steps that do not depend on its chunks."""

    plane: tuple[int, ...]
    halo: int
    input_bytes: int  # for one pixel of a chunk, as is the next
    result_bytes: int
    working: Memory
    holds_neighbours: bool = True
    # What is read at once however small the chunks: the file's own blocks, or a fit's tiles.
    read_bytes: int = 0
    fit_bytes: int = 0

    @classmethod
    def of(cls, scene: Scene, declared: Sequence[Declared]) -> Self:
        """Add up what the operations declare, for a scene in the chunks that suit its file."""
        chunk: Any = scene.pixels.chunksize  # type: ignore[union-attr]
        plane, dtype = (1, *scene.shape)[-2:], scene.array.dtype
        input_bytes = math.prod(chunk[: -min(scene.ndim, 2)]) * dtype.itemsize
        results = [each.result.array.nbytes for each in declared if each.result]
        # A volume's chunks are as deep as the file's.
        depth = math.prod(chunk[-scene.ndim : -2])
        halos = [max(each.operation.halo[-2:]) for each in declared]
        memories = [each.operation.memory(each.given) for each in declared]
        fits_by_tiles = any(each.operation.needs_fit for each in declared) and not sums_exactly(
            [np.empty(0, dtype)]
        )
        tile = math.prod(min(size, tile_side(scene.ndim)) for size in plane)
        return cls(
            plane=plane,
            halo=sum(halos),
            input_bytes=input_bytes,
            result_bytes=input_bytes * sum(results) // scene.array.nbytes,
            working=Memory(*(depth * max(column) for column in zip(*memories, strict=True))),
            # A border merge passes on only the rims of its chunks.
            holds_neighbours=any(
                halo and not each.border for halo, each in zip(halos, memories, strict=True)
            ),
            read_bytes=math.prod(min(side, _USUAL_BLOCK_SIDE) for side in chunk[-2:]) * input_bytes,
            fit_bytes=fits_by_tiles * _FIT_COPIES * tile * input_bytes,
        )

    def chunk_bytes(self, chunk: Sequence[int]) -> int:
        """Estimate the memory that working on one chunk takes."""
        sides = list(zip(chunk, self.plane, strict=True))
        pixels = math.prod(min(side, size) for side, size in sides)
        height, width = (min(side + 2 * self.halo, size) for side, size in sides)
        rows = min(strip_height(height, width, self.halo) + 2 * self.halo, height)
        piece = max(height * width * self.input_bytes, self.read_bytes)
        others = (math.prod(self.plane) - pixels) * self.input_bytes
        inputs = _OWN_COPIES * piece + self.holds_neighbours * min(_NEIGHBOURS_HELD * piece, others)
        working = width * (height * self.working.chunk + rows * self.working.strip)
        return int(inputs + working + pixels * self.result_bytes)

    def border_bytes(self, chunk: Sequence[int]) -> int:
        """Estimate the memory of the chunks' borders, which all wait to be merged."""
        cuts = [-(-size // side) - 1 for size, side in zip(self.plane, chunk, strict=True)]
        length = sum(count * size for count, size in zip(cuts, self.plane[::-1], strict=True))
        return int(2 * length * self.working.border)

    def worker_bytes(self, chunk: Sequence[int]) -> int:
        """Estimate the peak memory of a process with one thread that does all the work."""
        return self.machine_bytes(chunk, Machine(workers=1, memory=0))

    def machine_bytes(self, chunk: Sequence[int], machine: Machine) -> int:
        """Estimate the peak memory of all the workers together."""
        working = machine.workers * self.chunk_bytes(chunk) + self.border_bytes(chunk)
        return machine.processes * _IDLE_BYTES + max(working, machine.workers * self.fit_bytes)

    def best_chunk(self, natural: Sequence[int], machine: Machine) -> tuple[int, ...]:
        """Scale the chunk that suits the file by powers of two, to suit the halo and the memory.

        Examples
        --------
        >>> profile_of_six_bands = Cost((10980, 10980), 16, 12, 108, Memory(strip=100))
        >>> profile_of_six_bands.best_chunk((1024, 1024), Machine(workers=4, memory=16 * 2**30))
        (1024, 1024)
        >>> profile_of_six_bands.best_chunk((1024, 1024), Machine(workers=4, memory=2 * 2**30))
        (512, 512)
        """
        # Half is left for what the estimate misses, and more where the idle processes need it.
        spare = min(machine.memory // 2, machine.memory - machine.processes * _IDLE_BYTES)

        def needed(chunk: Sequence[int]) -> int:
            return machine.workers * self.chunk_bytes(chunk) + self.border_bytes(chunk)

        # A halo is work done twice: at an eighth of the side, it adds about half.
        chunk = tuple(natural)
        while max(chunk) < min(8 * self.halo, max(self.plane)):
            chunk = tuple(2 * side for side in chunk)
        while (side := max(chunk)) // 2 >= max(_LEAST_SIDE, self.halo):
            smaller = tuple(min(length, 2 ** (side - 1).bit_length() // 2) for length in chunk)
            count = math.prod(-(-size // n) for size, n in zip(self.plane, chunk, strict=True))
            can_spare = side >= 16 * self.halo
            is_too_large = needed(chunk) > spare or (
                self.chunk_bytes(chunk) > _MOST_BYTES and can_spare
            )
            idles_workers = count < machine.workers and can_spare and side >= 2 * _LEAST_SHARED_SIDE
            # Smaller chunks have more borders, and no longer help once those take the most.
            if not (idles_workers or (is_too_large and needed(smaller) < needed(chunk))):
                break
            chunk = smaller
        return chunk
