"""Computing a Dask array a second time, so that its chunks need not wait in memory."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import DataNode, GraphNode, Task, TaskRef
from dask.typing import Key
from dask.utils import key_split


def reread(
    graph: HighLevelGraph, keys: Iterable[Key], gate: str, shared: tuple[str, ...]
) -> tuple[HighLevelGraph, dict[Key, Key]]:
    """Copy the tasks that make `keys`, such that none can start before the task `gate` ends.

    Returns the copies, in layers with the originals' annotations, and the new key of each task
    copied. `gate` also names its own layer. Tasks whose names start as one of `shared` are not
    copied. `dask.graph_manipulation.bind` has this purpose, but leaves the references inside
    `Task` objects pointing at the originals.
    """
    tasks = _as_task_objects(dict(graph))
    renamed: dict[Key, Key] = {}
    waiting = list(keys)
    while waiting:
        key = waiting.pop()
        name, *index = key if isinstance(key, tuple) else (key,)
        if key not in renamed and not str(name).startswith(shared) and _can_repeat(key, tasks):
            renamed[key] = (_new_name(name, gate), *index)
            waiting.extend(tasks[key].dependencies)

    def copy(key: Key) -> GraphNode:
        inputs = {name: renamed[name] for name in tasks[key].dependencies if name in renamed}
        task = tasks[key].substitute(inputs, key=renamed[key])
        return task if inputs else Task(renamed[key], _after, TaskRef(gate), task)

    # Copying empty layers too would double their number with each operator in a run.
    copied = {name for name, layer in graph.layers.items() if any(k in renamed for k in layer)}
    layers, dependencies = {}, {}
    for name in sorted(copied):
        new_name, layer, below = _new_name(name, gate), graph.layers[name], graph.dependencies[name]
        layers[new_name] = MaterializedLayer({renamed[k]: copy(k) for k in layer if k in renamed})
        layers[new_name].annotations = layer.annotations
        dependencies[new_name] = {gate, *below, *(_new_name(n, gate) for n in below & copied)}
    return HighLevelGraph(layers, dependencies), renamed


def _as_task_objects(graph: Mapping[Key, Any]) -> Mapping[Key, Any]:
    """Convert tasks that are written as tuples, for which Dask has no public function.

    Should the private one go, such tasks are run once and their results wait in memory.
    """
    try:
        from dask._task_spec import convert_legacy_graph
    except ImportError:
        return graph
    return convert_legacy_graph(graph)


def _can_repeat(key: Key, tasks: Mapping[Key, Any]) -> bool:
    """Data and futures are in memory anyway, and a peer-to-peer rechunk yields each chunk once.

    Such a rechunk is known by its barrier, which Dask marks as a task that must stay as it is.
    """
    task = tasks.get(key)
    if not isinstance(task, GraphNode) or isinstance(task, DataNode):
        return False
    return not any(getattr(tasks.get(name), "block_fusion", False) for name in task.dependencies)


@functools.lru_cache(maxsize=1024)
def _new_name(name: Key, gate: Key) -> str:
    return f"{key_split(name)}-{tokenize(name, gate)}"


def _after(_: None, result: Any) -> Any:
    return result
