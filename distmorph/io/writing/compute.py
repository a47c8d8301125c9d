"""Computing the blocks that are not yet stored, on whichever Dask scheduler is current."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.array.core import slices_from_chunks
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from dask.task_spec import Task, TaskRef

from distmorph.core.block import Region
from distmorph.core.errors import DistmorphError
from distmorph.io.writing.chunks import ChunkedArray
from distmorph.io.writing.panels import panel_lengths
from distmorph.tiling.lean_graphs import with_lean_graph

Progress = Callable[[int, int], None]
# Is told an output's name, its chunks done, and their total.
NamedProgress = Callable[[str, int, int], None]
# Set inside `with distmorph.progress():`.
progress_listener: ContextVar[NamedProgress | None] = ContextVar("progress", default=None)


class _Block(NamedTuple):
    image: xr.DataArray
    key: Any
    region: Region
    target: ChunkedArray


def store_missing(
    dataset: xr.Dataset, targets: Mapping[str, ChunkedArray], progress: Progress | None = None
) -> None:
    """Compute and store every block that lacks a file, telling `progress` (done, total)."""
    pairs = [(_aligned(dataset[name], target), target) for name, target in targets.items()]
    missing = [block for pair in pairs for block in _missing_blocks(*pair)]
    total = sum(image.data.npartitions for image, _ in pairs)
    counts = iter(range(total - len(missing), total + 1))

    def advance() -> None:
        if progress:
            progress(next(counts), total)

    advance()
    client = current_client()
    threads = sum(client.nthreads().values()) if client else local_threads()
    largest = max((image for image, _ in pairs), key=lambda image: image.nbytes)
    for panel in _panels(missing, panel_lengths(largest, threads)):
        if client:
            _compute_on_cluster(_writes(panel), advance, client)
        else:
            _compute_locally(_writes(panel), advance)
    for pair in pairs:
        for block in _missing_blocks(*pair):
            raise _not_shared(block.target)


def local_threads() -> int:
    """Return the number of threads that Dask's local schedulers use."""
    return dask.config.get("num_workers", None) or CPU_COUNT


def current_client() -> Any:
    """Return the `Client` that Dask computes on, if there is one."""
    owner = getattr(get_scheduler(cls=da.Array), "__self__", None)
    return owner if hasattr(owner, "futures_of") else None


def _aligned(image: xr.DataArray, target: ChunkedArray) -> xr.DataArray:
    return xr.DataArray(
        image.data.rechunk(target.aligned_blocks(image.data.chunks)), dims=image.dims
    )


def _missing_blocks(image: xr.DataArray, target: ChunkedArray) -> Iterator[_Block]:
    # A machine that loses power can leave empty files.
    stored = {name for name, size in target.folder.files().items() if size}
    keys, regions = flatten(image.data.__dask_keys__()), slices_from_chunks(image.data.chunks)
    for key, region in zip(keys, regions, strict=True):
        if any(name not in stored for name, _ in target.pieces(region)):
            yield _Block(image, key, region, target)


def _panels(blocks: list[_Block], lengths: Mapping[Any, int]) -> list[list[_Block]]:
    panels = defaultdict(list)
    for block in blocks:
        starts = dict(zip(block.image.dims, (part.start for part in block.region), strict=True))
        panels[tuple(starts.get(dim, 0) // length for dim, length in lengths.items())].append(block)
    return list(panels.values())


def _writes(blocks: list[_Block]) -> da.Array:
    """Return an array with one element for each block, whose computation writes that block."""
    # Never the same name twice, or a cluster would remember writes whose files are gone.
    name = f"save-{uuid.uuid4().hex}"
    tasks: dict[Any, Any] = {
        (name, i): Task((name, i), _write, block.target, block.region, TaskRef(block.key))
        for i, block in enumerate(blocks)
    }
    sources = {block.key[0]: block.image.data for block in blocks}
    graph = HighLevelGraph.from_collections(name, tasks, list(sources.values()))
    return da.Array(graph, name, chunks=((1,) * len(tasks),), dtype=bool)


def _write(target: ChunkedArray, region: Region, block: np.ndarray) -> np.ndarray:
    shape = tuple(part.stop - part.start for part in region)
    if block.shape != shape:  # It would be stored cut or padded.
        raise DistmorphError(
            f"a chunk of shape {block.shape} was computed where Dask expects {shape}; "
            "give map_blocks the chunks that its function returns"
        )
    try:
        target.write(region, block)
    except FileNotFoundError as error:
        raise _not_shared(target) from error
    return np.ones(1, bool)


def _not_shared(target: ChunkedArray) -> OSError:
    return OSError(f"a worker cannot reach {target.scratch}; write where all workers can")


def _compute_locally(writes: da.Array, advance: Callable[[], None]) -> None:
    keys = set(writes.__dask_keys__())

    def after_task(key: Any, *_: Any) -> None:
        if key in keys:
            keys.remove(key)
            advance()

    # Passed rather than registered, since registered callbacks are shared by all threads.
    writes.compute(callbacks=[*Callback.active, (None, None, None, after_task, None)])
    for _ in keys:  # Dask fuses a lone write with the last step, under another key
        advance()


def _compute_on_cluster(writes: da.Array, advance: Callable[[], None], client: Any) -> None:
    from distributed import as_completed  # Slow to import, and threads do without it.

    futures = client.futures_of(client.persist(with_lean_graph(writes), optimize_graph=False))
    try:
        with _off_the_worker_pool():
            for future in as_completed(futures, loop=client.loop):
                if future.status != "finished":
                    future.result()
                # A result still held when its worker dies would be computed again.
                future.release()
                advance()
    except BaseException:
        with suppress(Exception):  # The scheduler may be what was lost.
            client.cancel(futures)
        raise


@contextmanager
def _off_the_worker_pool() -> Iterator[None]:
    """Free this thread's place if it runs a task, since the tasks that it waits for may need it."""
    from distributed import rejoin, secede

    try:
        secede()
    except (ValueError, KeyError, AttributeError):  # It is no task, or has left the pool already.
        has_left = False
    else:
        has_left = True
    try:
        yield
    finally:
        if has_left:
            rejoin()
