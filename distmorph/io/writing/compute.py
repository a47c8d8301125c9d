"""Computing the chunks that are not yet stored, on whichever Dask scheduler is current."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import slices_from_chunks
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from distmorph.io.writing.chunks import ChunkedArray, Region

Progress = Callable[[int, int], None]


def store_missing(
    arrays: Sequence[tuple[da.Array, ChunkedArray]], progress: Progress | None = None
) -> None:
    """Compute and store every block that lacks a file, telling `progress` (done, total)."""
    aligned = [(data.rechunk(to.aligned_blocks(data.chunks)), to) for data, to in arrays]
    total = sum(data.npartitions for data, _ in aligned)
    writes = _missing_writes(aligned)
    done = total - (0 if writes is None else writes.size)

    def advance() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(min(done, total), total)

    if progress:
        progress(done, total)
    if writes is None:
        return
    # One compute for all blocks: whatever they share, such as the global step of a
    # reconstruction, is then computed once.
    client = getattr(get_scheduler(collections=[writes]), "__self__", None)
    if hasattr(client, "futures_of"):
        _compute_on_cluster(writes, client, advance)
    else:
        _compute_locally(writes, advance)
    if _missing_writes(aligned) is not None:
        raise _not_shared(arrays[0][1])


def _missing_writes(arrays: Sequence[tuple[da.Array, ChunkedArray]]) -> da.Array | None:
    """Return an array with one element for each block to be written, which writes it."""
    # Never the same name twice, or a cluster would remember writes whose files are gone.
    name = f"save-{uuid.uuid4().hex}"
    blocks = [(to, *block) for data, to in arrays for block in _missing_blocks(data, to)]
    tasks = {
        (name, i): Task((name, i), _write, to, region, TaskRef(key))
        for i, (to, key, region) in enumerate(blocks)
    }
    if not tasks:
        return None
    graph = HighLevelGraph.from_collections(name, tasks, [data for data, _ in arrays])  # type: ignore[arg-type]
    return da.Array(graph, name, chunks=((1,) * len(tasks),), dtype=bool)


def _missing_blocks(data: da.Array, to: ChunkedArray) -> Iterator[tuple[Any, Region]]:
    # A machine that loses power can leave empty files.
    stored = {name for name, size in to.folder.files().items() if size}
    blocks = zip(flatten(data.__dask_keys__()), slices_from_chunks(data.chunks), strict=True)
    for key, region in blocks:
        if any(name not in stored for name, _ in to.pieces(region)):
            yield key, region


def _write(to: ChunkedArray, region: Region, block: np.ndarray) -> np.ndarray:
    try:
        to.write(region, block)
    except FileNotFoundError as error:
        raise _not_shared(to) from error
    return np.ones(1, bool)


def _not_shared(to: ChunkedArray) -> OSError:
    return OSError(f"a worker cannot reach {to.scratch}; write to storage that all workers share")


def _compute_locally(writes: da.Array, advance: Callable[[], None]) -> None:
    keys = set(writes.__dask_keys__())

    def after_task(key: Any, *_: Any) -> None:
        if key in keys:
            advance()

    # Passed rather than registered, since registered callbacks are shared by all threads.
    writes.compute(callbacks=[*Callback.active, (None, None, None, after_task, None)])


def _compute_on_cluster(writes: da.Array, client: Any, advance: Callable[[], None]) -> None:
    from distributed import as_completed  # Slow to import, and threads do without it.

    futures = client.futures_of(client.persist(writes))
    try:
        for future in as_completed(futures, loop=client.loop):
            if future.status != "finished":
                future.result()
            # A result still held when its worker dies would be computed again.
            future.release()
            advance()
    except BaseException:
        client.cancel(futures)
        raise
