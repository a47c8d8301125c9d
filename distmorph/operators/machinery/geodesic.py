"""The operation behind reconstruction, hole filling, and the area and diameter filters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distmorph.connected.filters.levels import Method
from distmorph.connected.filters.reconstruction import FromFiltered, FromImage
from distmorph.connected.filters.steps import FilterSteps, Rule
from distmorph.core.arrays import Image
from distmorph.core.conventions import read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.operators.machinery.choosing import as_connectivity, as_true_order, on_grid_of
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.orders.marginal import Marginal
from distmorph.orders.order import Order, VectorOrder
from distmorph.tiling.borders.scheduler import merge_borders


@dataclass(frozen=True, eq=False, kw_only=True)
class ConnectedFilter(Operation):
    """A rule applied to a scene by one method, or by both for a profile."""

    result: ResultSpec
    fittable: Order
    rule: Rule
    methods: tuple[Method, ...]
    seeds: tuple[Scene, ...] = ()  # any second image that the rule reads

    def memory(self, scene: Scene) -> Memory:
        """The factors were measured on a Landsat scene, in chunks of 1024 × 1024."""
        bands, itemsize = len(scene.bands), scene.array.dtype.itemsize
        is_vector = isinstance(self.fittable, VectorOrder)
        is_ranked = is_vector or itemsize > 2
        plane = self.fittable.working_bytes(scene) if is_vector else 34 if is_ranked else 20
        # About 16 chunks' borders wait at once for a merge, which takes one plane at a time.
        waiting = min(1, 16 * 1024**2 / math.prod(scene.shape))
        node = len(self.methods) * bands * (9 + itemsize) + 150
        merging = waiting * node * self.rule.nodes_a_face_pixel(is_ranked)
        records = math.prod(self.result.added_shape) * bands * (2 + itemsize / 2)
        rims = max(self.halo) * bands * itemsize
        return Memory(chunk=plane * (1 + len(self.seeds)), border=merging + records + rims)

    def check(self, scene: Scene) -> None:
        self.fittable.check(scene, [])

    def apply(self, scene: Scene) -> Scene:
        order, result = self.fittable, scene
        columns = order.columns if isinstance(order, VectorOrder) else None
        # Outside a profile, each method is applied to the result of the one before.
        for methods in [self.methods] if self.result.new_axis else zip(self.methods):
            scenes = [result, *self.seeds]
            pixels = merge_borders(
                FilterSteps(self.rule, columns, methods, self.arguments["connectivity"]),
                scenes,
                [order.extras(each) for each in scenes],
                name=self.name,
                layers=(*self.result.added_shape, len(scene.bands)),
                dtype=self.result.dtype,
                halo=self.halo,
            )
            result = result.after(self.result, pixels)
        return self.recorded(result, scene, [seed.array for seed in self.seeds])


def connected_operation(
    name: str,
    arguments: Mapping[str, Any],
    scene: Scene,
    rule: Rule,
    methods: tuple[Method, ...],
    order: Order,
    connectivity: int | None,
    /,
    **spec: Any,
) -> ConnectedFilter:
    """Declare a connected filter of `scene`. `spec` describes its result."""
    return ConnectedFilter(
        name=name,
        arguments={**arguments, "connectivity": as_connectivity(connectivity, scene)},
        halo=rule.halo(scene.ndim),
        result=ResultSpec(scene.array.dtype, **spec),
        fittable=order,
        rule=rule,
        methods=methods,
    )


def reconstruction_operation(
    name: str,
    arguments: Mapping[str, Any],
    mask: Scene,
    seeds: Scene | tuple[np.ndarray, ...],
    methods: tuple[Method, ...],
    order: Order | None,
    connectivity: int | None,
    /,
    clip: bool = False,
    **spec: Any,
) -> ConnectedFilter:
    """Declare a reconstruction from an image, or from the mask's own filtering by footprints."""
    rule = FromImage(clip) if isinstance(seeds, Scene) else FromFiltered(seeds)
    order = as_true_order(order, "reconstruction")
    declared = connected_operation(
        name, arguments, mask, rule, methods, order, connectivity, **spec
    )
    if not isinstance(seeds, Scene):
        return declared
    steps = read_provenance(seeds.array.attrs)["steps"]
    return replace(declared, seeds=(seeds,), arguments={**declared.arguments, "seed_steps": steps})


def true_order_for(scene: Scene, order: Order | None, needed_by: str) -> Order:
    """Return `as_true_order`'s choice. On one band `Marginal` is the default, only faster."""
    if order is None and len(scene.bands) == 1:
        return Marginal()
    return as_true_order(order, needed_by)


def as_seed(image: Image | Scene, name: str, mask: Scene) -> Scene:
    """Read a second image on the mask's grid, in the mask's dtype."""
    seed, dtype = on_grid_of(image, name, mask), mask.array.dtype
    if not np.can_cast(seed.array.dtype, dtype):
        raise DistmorphError(
            f"the {name} is {seed.array.dtype} and the other image {dtype}; "
            "convert them to one dtype with astype"
        )
    if seed.array.dtype == dtype:
        return seed
    return replace(seed, array=seed.array.astype(dtype), pending=None)
