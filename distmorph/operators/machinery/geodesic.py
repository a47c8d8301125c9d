"""The operation behind every operator that is built on reconstruction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distmorph.connected.reconstruction.graph import reconstruct
from distmorph.connected.reconstruction.job import Job
from distmorph.connected.reconstruction.levels import Method
from distmorph.connected.reconstruction.seeds import FilteredSeeds, GivenSeed
from distmorph.core.arrays import Image
from distmorph.core.conventions import read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import reach
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.operators.machinery.choosing import as_connectivity, as_true_order, on_grid_of
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.orders.order import Order, VectorOrder


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconstruction(Operation):
    """A scene reconstructed from an image, or from its own erosions or dilations by footprints."""

    result: ResultSpec
    fittable: Order
    seeds: Scene | tuple[np.ndarray, ...]
    methods: tuple[Method, ...]
    # Clip the seed to the scene, and apply each method to the result of the one before.
    is_leveling: bool = False

    def memory(self, scene: Scene) -> Memory:
        return Memory(chunk=self.fittable.working_bytes(scene) + 24, border=32)

    def check(self, scene: Scene) -> None:
        self.fittable.check(scene, [])

    def apply(self, scene: Scene) -> Scene:
        order, seeds, result = self.fittable, self.seeds, scene
        given = [seeds] if isinstance(seeds, Scene) else []
        for methods in zip(self.methods) if self.is_leveling else [self.methods]:
            job = Job(
                order.columns if isinstance(order, VectorOrder) else None,
                GivenSeed(self.is_leveling) if isinstance(seeds, Scene) else FilteredSeeds(seeds),
                methods,
                self.arguments["connectivity"],
            )
            scenes = [result, *given]
            result = result.after(
                self.result, reconstruct(job, scenes, [order.extras(each) for each in scenes])
            )
        return self.recorded(result, scene, [seed.array for seed in given])


def reconstruction_operation(
    name: str,
    arguments: Mapping[str, Any],
    mask: Scene,
    seeds: Scene | tuple[np.ndarray, ...],
    methods: tuple[Method, ...],
    order: Order | None,
    connectivity: int | None,
    /,
    **spec: Any,
) -> Reconstruction:
    """Declare a reconstruction of `mask`. `spec` describes its result."""
    arguments = {**arguments, "connectivity": as_connectivity(connectivity, mask)}
    reaches = [(0,) * mask.ndim]
    if isinstance(seeds, Scene):
        arguments["seed_steps"] = read_provenance(seeds.array.attrs)["steps"]
    else:
        reaches += map(reach, seeds)
    return Reconstruction(
        name=name,
        arguments=arguments,
        halo=tuple(np.max(reaches, axis=0).tolist()),
        result=ResultSpec(mask.array.dtype, **spec),
        fittable=as_true_order(order, "reconstruction"),
        seeds=seeds,
        methods=methods,
    )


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
