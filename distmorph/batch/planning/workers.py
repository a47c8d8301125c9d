"""The threads and memory that a run will have, as far as can be told without starting anything."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from dask.utils import parse_bytes

from distmorph.batch.cluster import Cluster
from distmorph.batch.planning.sizing import Workers
from distmorph.batch.resources import cpu_allowance, memory_allowance
from distmorph.core.errors import DistmorphError
from distmorph.syntax.keys import at


def workers_of(cluster: Cluster) -> Workers | None:
    """Return the workers, or None if they belong to a scheduler that has none to show yet."""
    if cluster.is_threaded:
        return local_threads(cluster.local_workers)
    if cluster.kind == "processes":
        return _local_processes(cluster)
    if cluster.is_job_queue:
        return _queued(cluster)
    running = cluster.running_workers()
    return _running(running, cluster.workers or 0) if running else None


def local_threads(count: int) -> Workers:
    return Workers(count, memory_allowance())


def _local_processes(cluster: Cluster) -> Workers:
    count, memory = cluster.local_workers, memory_allowance()
    # Dask reads "auto" and None as an equal share, and a number up to 1 as a part of the whole.
    if (limit := cluster.options.get("memory_limit")) and limit != "auto":
        is_part = isinstance(limit, float) and limit <= 1
        each = int(limit * memory) if is_part else _bytes(limit, "memory_limit")
        memory = min(memory, count * each or memory)
    return Workers(count * cluster.options.get("threads_per_worker", 1), memory, count)


def _queued(cluster: Cluster) -> Workers:
    from distributed.deploy.utils import nprocesses_nthreads

    cores = cluster.queue_setting("cores")
    processes = cluster.queue_setting("processes") or nprocesses_nthreads(cores)[0]
    jobs = math.ceil((cluster.workers or 1) / processes)
    memory = _bytes(cluster.queue_setting("memory"), "memory")
    return Workers(jobs * cores, jobs * memory, jobs * processes, are_remote=True)


def _running(workers: Sequence[Mapping[str, Any]], expected: int) -> Workers:
    """Count every worker as the one with least for each thread, since a chunk may go to any."""
    unlimited = memory_allowance() // cpu_allowance()
    share = min((each["memory_limit"] or 0) // each["nthreads"] or unlimited for each in workers)
    threads, count = sum(each["nthreads"] for each in workers), max(len(workers), expected)
    threads = threads * count // len(workers)
    return Workers(threads, threads * share, count, are_remote=True)


def _bytes(size: Any, name: str) -> int:
    with at("scheduler"):
        try:
            return parse_bytes(size)
        except (ValueError, AttributeError):
            raise DistmorphError(f"{name} must be a size such as 16GB, not {size!r}") from None
