"""Computing a Dask array a second time, so that its chunks need not wait in memory."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from dask._task_spec import convert_legacy_graph
from dask.base import tokenize
from dask.task_spec import DataNode, Task, TaskRef
from dask.typing import Key
from dask.utils import key_split


def reread(
    graph: Mapping[Key, Any], keys: Iterable[Key], gate: Key, shared: tuple[str, ...]
) -> tuple[dict[Key, Any], dict[Key, Key]]:
    """Copy the tasks that make `keys`, such that none can start before the task `gate` ends.

    Returns the copies, and the new key of each task copied. Data that is in memory anyway is not
    copied, nor is a task whose name starts as one of `shared`. `dask.graph_manipulation.bind` has
    this purpose, but leaves the references inside `Task` objects pointing at the originals.
    """
    tasks = convert_legacy_graph(dict(graph))
    renamed: dict[Key, Key] = {}
    waiting = list(keys)
    while waiting:
        key = waiting.pop()
        # A future is not among the tasks.
        if key in renamed or key not in tasks or isinstance(tasks[key], DataNode):
            continue
        name, *index = key if isinstance(key, tuple) else (key,)
        if not str(name).startswith(shared):
            renamed[key] = (_new_name(name, gate), *index)
            waiting.extend(tasks[key].dependencies)

    copies = {}
    for key, new_key in renamed.items():
        inputs = {name: renamed[name] for name in tasks[key].dependencies if name in renamed}
        copy = tasks[key].substitute(inputs, key=new_key)
        copies[new_key] = copy if inputs else Task(new_key, _after, TaskRef(gate), copy)
    return copies, renamed


@functools.lru_cache(maxsize=1024)
def _new_name(name: Key, gate: Key) -> str:
    return f"{key_split(name)}-{tokenize(name, gate)}"


def _after(_: None, result: Any) -> Any:
    return result
