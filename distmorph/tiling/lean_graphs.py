"""The same work in fewer tasks, since a cluster's scheduler pays for each task, however small.

`map_overlap` cuts the four sides and four corners of a chunk in eight tasks, and Dask adds two that
only rename a result. Here one task cuts all the pieces, as the chunk's rim, and each neighbour
picks its own from that. A chunk is then three tasks: reading it, cutting its rim, and the work.
"""

import operator
import uuid
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.core import flatten
from dask.task_spec import Alias, GraphNode, Task, TaskRef
from dask.typing import Key

from distmorph.core.block import Region

# Each neighbour is sent a whole rim, so it must be thin. Beside the work that a deeper halo
# brings, the scheduler's time counts for less.
_DEEPEST = 32


def with_lean_graph(array: da.Array) -> da.Array:
    """Return the same array over a graph that needs no more optimising."""
    keys = list(flatten(array.__dask_keys__()))
    graph = array.__dask_optimize__(array.dask, keys)
    # Not so if the user has turned Dask's fusion off.
    if all(isinstance(node, GraphNode) for node in graph.values()):
        graph = _with_rims(_without_aliases(graph, set(keys)), set(keys))
    return da.Array(graph, array.name, array.chunks, array.dtype)


def _without_aliases(graph: Mapping[Key, GraphNode], wanted: set[Key]) -> dict[Key, Any]:
    targets = {key: _target(graph, key) for key, node in graph.items() if isinstance(node, Alias)}
    lean = _inlined(graph, {key: target for key, target in targets.items() if key not in wanted})
    for key in wanted & targets.keys():
        if targets[key] in lean:
            lean[key] = lean[targets[key]].substitute({}, key)
    needed = wanted.union(*(node.dependencies for node in lean.values()))
    return {key: node for key, node in lean.items() if key in needed}


def _target(graph: Mapping[Key, GraphNode], key: Key) -> Key:
    node = graph.get(key)
    return _target(graph, node.target) if isinstance(node, Alias) and node.target != key else key


def _inlined(graph: Mapping[Key, GraphNode], stand_ins: dict[Key, Any]) -> dict[Key, Any]:
    """Drop some keys, and give the tasks that need them another key or a task in their place."""
    return {key: node.substitute(stand_ins) for key, node in graph.items() if key not in stand_ins}


def _with_rims(graph: dict[Key, Any], wanted: set[Key]) -> dict[Key, Any]:
    cuts = defaultdict(list)
    for key, node in graph.items():
        if key not in wanted and _cuts_a_thin_halo(node):
            (chunk,) = node.dependencies
            cuts[chunk].append(key)
    # Which pieces a rim holds depends on the graph, so a cluster must not reuse it for another.
    name = f"rim-{uuid.uuid4().hex}"
    rims: dict[Key, Any] = {}
    picks: dict[Key, Any] = {}
    for number, (chunk, keys) in enumerate(cuts.items()):
        rim = (name, number)
        rims[rim] = Task(rim, _cut, TaskRef(chunk), [graph[key].args[1] for key in keys])
        for place, key in enumerate(keys):
            picks[key] = Task(key, operator.getitem, TaskRef(rim), place)
    return _inlined(graph | rims, picks)


def _cuts_a_thin_halo(node: GraphNode) -> bool:
    if not (isinstance(node, Task) and node.func is operator.getitem):
        return False
    chunk, region = node.args
    return (
        isinstance(chunk, Alias | TaskRef)
        and isinstance(region, tuple)
        and all(isinstance(part, slice) for part in region)
        and all(abs(part.start or part.stop or 0) <= _DEEPEST for part in region)
    )


def _cut(chunk: np.ndarray, regions: Sequence[Region]) -> list[np.ndarray]:
    # A view would keep the whole chunk in memory until the last neighbour has run.
    return [chunk[region].copy() for region in regions]
