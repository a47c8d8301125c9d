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
# The scheduler spends on a chunk about as long as a core does on this many pixels of a profile.
_SCHEDULING_PIXELS = 2**13
# A remote scheduler may serve others too, or gain workers later. So its chunks grow to this size
# even for a few threads, as long as each has several.
_REMOTE_PIXELS, _REMOTE_BYTES, _CHUNKS_FOR_A_THREAD = 2**22, 2**30, 4


class Declared(NamedTuple):
    """An operation, with the scene that it is given and the outline of any image that it makes."""

    operation: Operation
    given: Scene
    result: Scene | None


class Workers(NamedTuple):
    """The threads that work, the bytes of memory that they have in all, and their processes."""

    threads: int
    memory: int
    processes: int = 1
    are_remote: bool = False  # on a running scheduler or in a job queue

    def busy_with(self, chunks: int) -> "Workers":
        """Return those that have work. A process cannot use the memory of an idle one."""
        processes = min(self.processes, chunks)
        memory = self.memory * processes // self.processes
        return Workers(min(self.threads, chunks), memory, processes)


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
        return self.total_bytes(chunk, Workers(threads=1, memory=0))

    def total_bytes(self, chunk: Sequence[int], workers: Workers) -> int:
        """Estimate the peak memory of all the workers together."""
        working = self._working_bytes(chunk, workers)
        return workers.processes * _IDLE_BYTES + max(working, workers.threads * self.fit_bytes)

    def best_chunk(
        self, natural: Sequence[int], workers: Workers, scenes: int = 1
    ) -> tuple[int, ...]:
        """Scale the chunk that suits the file by powers of two, to suit the halo and the workers.

        `scenes` is how many they may work on at once.

        Examples
        --------
        >>> profile_of_six_bands = Cost((100_000, 100_000), 16, 12, 108, Memory(strip=100))
        >>> profile_of_six_bands.best_chunk((1024, 1024), Workers(threads=4, memory=16 * 2**30))
        (1024, 1024)
        >>> profile_of_six_bands.best_chunk((1024, 1024), Workers(threads=4, memory=2 * 2**30))
        (512, 512)
        >>> profile_of_six_bands.best_chunk((1024, 1024), Workers(1000, 2000 * 2**30, 250))
        (2048, 2048)
        """
        # Half is left for what the estimate misses, and more where the idle processes need it.
        spare = min(workers.memory // 2, workers.memory - workers.processes * _IDLE_BYTES)

        def needed(chunk: Sequence[int]) -> int:
            return self._working_bytes(chunk, workers)

        def duration(chunk: Sequence[int]) -> int:
            """In pixels of one core's work. Either the scheduler or the threads set the pace."""
            count = scenes * self._count(chunk)
            pixels = math.prod(map(min, chunk, self.plane))
            return max(count * _SCHEDULING_PIXELS, -(-count // workers.threads) * pixels)

        # A halo is work done twice: at an eighth of the side, it adds about half.
        chunk = tuple(natural)
        while max(chunk) < min(8 * self.halo, max(self.plane)):
            chunk = tuple(2 * side for side in chunk)
        while (side := max(chunk)) // 2 >= max(_LEAST_SIDE, self.halo):
            smaller = tuple(min(length, 2 ** (side - 1).bit_length() // 2) for length in chunk)
            can_spare = side >= 16 * self.halo
            is_too_large = needed(chunk) > spare or (
                self.chunk_bytes(chunk) > _MOST_BYTES and can_spare
            )
            idles_threads = (
                scenes * self._count(chunk) < workers.threads
                and can_spare
                and side >= 2 * _LEAST_SHARED_SIDE
                and duration(smaller) < duration(chunk)
            )
            # Smaller chunks have more borders, and no longer help once those take the most.
            if not (idles_threads or (is_too_large and needed(smaller) < needed(chunk))):
                break
            chunk = smaller
        # The scheduler's time for a chunk is the same at any size, so many threads need large ones.
        while self._count(chunk) > 1 and needed(larger := self._doubled(chunk)) <= spare:
            is_faster = math.prod(chunk) < workers.threads * _SCHEDULING_PIXELS and duration(
                larger
            ) < duration(chunk)
            is_harmless = (
                math.prod(larger) <= _REMOTE_PIXELS
                and self.chunk_bytes(larger) <= _REMOTE_BYTES
                and scenes * self._count(larger) >= _CHUNKS_FOR_A_THREAD * workers.threads
            )
            if not (is_faster or (workers.are_remote and is_harmless)):
                break
            chunk = larger
        return chunk

    def _working_bytes(self, chunk: Sequence[int], workers: Workers) -> int:
        return workers.threads * self.chunk_bytes(chunk) + self.border_bytes(chunk)

    def _count(self, chunk: Sequence[int]) -> int:
        return math.prod(-(-size // side) for size, side in zip(self.plane, chunk, strict=True))

    def _doubled(self, chunk: Sequence[int]) -> tuple[int, ...]:
        """Double the shorter side, unless it already spans the scene."""
        rows, columns = chunk
        is_wider = rows >= self.plane[0] or (columns <= rows and columns < self.plane[1])
        return (rows, 2 * columns) if is_wider else (2 * rows, columns)
