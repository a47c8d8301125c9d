"""What the operators built on reconstruction share: their checks, order and provenance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from distmorph.connected.reconstruction.graph import reconstruct
from distmorph.connected.reconstruction.job import Job
from distmorph.connected.reconstruction.levels import Method
from distmorph.connected.reconstruction.seeds import FilteredSeeds, GivenSeed
from distmorph.core.arrays import Image, Layout
from distmorph.core.checks import whole_number
from distmorph.core.conventions import read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.core.unwrap import as_scene
from distmorph.operators.local import ready_order
from distmorph.orders.lexicographic import Lexicographic
from distmorph.orders.marginal import Marginal
from distmorph.orders.order import Order, VectorOrder
from distmorph.spaces.pca import PCA


def default_order() -> Order:
    """Return the order that reconstruction uses when given none."""
    return Lexicographic(space=PCA())


def true_order(order: Order | None, scene: Scene, needed_by: str = "reconstruction") -> Order:
    """Return the user's order or the default one, checked and fitted."""
    check_true_order(order, needed_by)
    return ready_order(default_order() if order is None else order, scene, [])


def check_true_order(order: Order | None, needed_by: str = "reconstruction") -> None:
    """Refuse an order that does not rank pixels one against another."""
    if isinstance(order, Order) and not _is_true(order):
        kinds = Order.kinds().items()
        names = [name for name, kind in kinds if kind is Marginal or kind.is_total is True]
        raise DistmorphError(
            f"{needed_by} needs a true order, and {order!r} is not one; "
            f"choose from: {', '.join(names)}"
        )


def _is_true(order: Order) -> bool:
    return isinstance(order, Marginal) or (isinstance(order, VectorOrder) and order.is_total)


def as_connectivity(connectivity: int | None, scene: Scene) -> int:
    """Check the user's connectivity, which is full by default."""
    if connectivity is None:
        return scene.ndim
    name = "connectivity, the number of axes that a step to a neighbour may cross,"
    return whole_number(connectivity, name, 1, scene.ndim)


def on_grid_of(image: Image, name: str, mask: Scene, layout: Layout) -> Scene:
    """Read a second image, which must lie on the mask's grid."""
    seed = as_scene(image, layout.channel_axis, layout.dims)
    if (seed.array.shape, seed.ndim) != (mask.array.shape, mask.ndim):
        raise DistmorphError(
            f"the {name} has the shape {seed.array.shape} and the other image {mask.array.shape}, "
            "with bands before the spatial axes; they must match"
        )
    for dim in seed.array.indexes.keys() & mask.array.indexes.keys():
        if not seed.array.indexes[dim].equals(mask.array.indexes[dim]):
            raise DistmorphError(
                f"the {name} and the other image differ in their {dim!r} coordinates; "
                "put them on one grid, with the same bands"
            )
    return seed


def as_seed(image: Image, name: str, mask: Scene, layout: Layout) -> Scene:
    """Read a second image on the mask's grid, in the mask's dtype."""
    seed, dtype = on_grid_of(image, name, mask, layout), mask.array.dtype
    if not np.can_cast(seed.array.dtype, dtype):
        raise DistmorphError(
            f"the {name} is {seed.array.dtype} and the other image {dtype}; "
            "convert them to one dtype with astype"
        )
    return replace(seed, array=seed.array.astype(dtype, copy=False), pending=None)


def reconstruct_scene(
    name: str | None,
    arguments: Mapping[str, Any],
    mask: Scene,
    seeds: Scene | tuple[np.ndarray, ...],
    methods: tuple[Method, ...],
    order: Order,
    connectivity: int,
    clip: bool = False,
    details: Mapping[str, Any] | None = None,
) -> Scene:
    """Reconstruct `mask` from an image, or from its own erosions or dilations by footprints.

    Provenance records the step if it has a `name`. `details` go to the Stage.
    """
    scenes = [mask, seeds] if isinstance(seeds, Scene) else [mask]
    job = Job(
        order.columns if isinstance(order, VectorOrder) else None,
        GivenSeed(clip) if isinstance(seeds, Scene) else FilteredSeeds(seeds),
        methods,
        connectivity,
    )
    pixels = reconstruct(job, scenes, [order.extras(scene) for scene in scenes])
    arguments = {**arguments, "connectivity": connectivity}
    if isinstance(seeds, Scene):
        arguments["seed_steps"] = read_provenance(seeds.array.attrs)["steps"]
    record = {"operator": name, "arguments": to_plain(arguments), "order": order.to_dict()}
    # The stage only describes the result. It is not local, so it is never run or fused.
    stage = Stage(
        lambda block: block.pixels,
        halo=(),
        dtype=mask.array.dtype,
        record=record if name else None,
        extras={"seed": seeds.pixels} if isinstance(seeds, Scene) else {},
        is_described=order.is_described,
        **(details or {}),
    )
    return mask.after(stage, pixels)
