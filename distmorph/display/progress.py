"""Progress for whatever is computed in a `with` block, on threads or on a cluster."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from dask.callbacks import Callback

from distmorph.display.jupyter import is_in_jupyter, showing_in_jupyter
from distmorph.display.terminal import showing_progress
from distmorph.io.writing.compute import NamedProgress, current_client, progress_listener

_TASKS = "computing"
_SECONDS_BETWEEN_POLLS = 0.2
_UNFINISHED = ("waiting", "queued", "no-worker", "processing")


@contextmanager
def progress() -> Iterator[None]:
    """Show the progress of all that is fitted, computed or saved inside a ``with`` block.

    Jupyter and terminals get bars, and a log file gets a dated line every ten seconds. Saving and
    workflows count chunks; other work counts Dask's tasks. On a cluster those are all of its
    tasks, and the `Client` must exist before the block begins.

    Examples
    --------
    >>> import dask.array as da, distmorph as dm
    >>> with dm.progress():
    ...     dm.erosion(da.ones((64, 64), chunks=32), dm.disk(2), dm.Marginal()).compute().shape
    (64, 64)
    """
    if progress_listener.get():  # an outer block shows it already
        yield
        return
    with showing_in_jupyter() if is_in_jupyter() else showing_progress(quiet=False) as show:
        tracker = _Tracker(show)
        token = progress_listener.set(tracker.count_chunks)
        try:
            with _watching_threads(tracker.count_tasks), _watching_cluster(tracker.count_tasks):
                yield
        finally:
            progress_listener.reset(token)


class _Tracker:
    """Shows the chunks of each output in hand, and tasks only while there is none."""

    def __init__(self, show: NamedProgress) -> None:
        self._show = show
        self._outputs: set[str] = set()
        self._tasks = 0  # the total on show
        self._lock = threading.Lock()

    def count_chunks(self, name: str, done: int, total: int) -> None:
        with self._lock:
            self._end_tasks()
            self._outputs = self._outputs | {name} if done < total else self._outputs - {name}
            self._show(name, done, total)

    def count_tasks(self, done: int, total: int) -> None:
        with self._lock:
            if done == total:
                self._end_tasks()
            elif not self._outputs:
                self._tasks = total
                self._show(_TASKS, done, total)

    def _end_tasks(self) -> None:
        if self._tasks:
            self._show(_TASKS, self._tasks, self._tasks)
            self._tasks = 0


def _watching_threads(count: Callable[[int, int], None]) -> Callback:
    def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        done = len(state["finished"])
        count(done, done + sum(len(state[name]) for name in ("waiting", "ready", "running")))

    return Callback(posttask=after_task)


@contextmanager
def _watching_cluster(count: Callable[[int, int], None]) -> Iterator[None]:
    """Ask the scheduler from a thread, since a blocking `compute` shows its futures to no one."""
    client, has_ended = current_client(), threading.Event()
    if client is None:
        yield
        return

    def poll() -> None:
        total = left = 0
        # A scheduler that is lost is for the work itself to report.
        with suppress(Exception):
            while not has_ended.wait(_SECONDS_BETWEEN_POLLS):
                before, left = left, client.run_on_scheduler(_unfinished_tasks)
                total = total + max(0, left - before) if left else 0
                count(total - left, total)

    thread = threading.Thread(target=poll, name="distmorph-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join(timeout=1)
        count(0, 0)


def _unfinished_tasks(dask_scheduler: Any) -> int:
    groups = dask_scheduler.task_groups.values()
    return sum(group.states[state] for group in groups for state in _UNFINISHED)
