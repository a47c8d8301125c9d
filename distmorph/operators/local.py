"""From a recipe on layers to a whole operator: checks, fitting, halos and provenance."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.arrays import Image, Layout
from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import as_footprint, describe_footprint, reach
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene
from distmorph.core.stage import Result, Stage, ValueKind
from distmorph.core.unwrap import as_scene
from distmorph.operators.arithmetic import result_dtype
from distmorph.operators.layer import Layer
from distmorph.orders.alpha_trimmed import AlphaTrimmed
from distmorph.orders.order import Order
from distmorph.spaces.space import Space
from distmorph.tiling.overlap import apply_stage

Recipe = Callable[[Layer], Result | Iterable[Result]]


def filter_image(
    name: str,
    recipe: Callable[..., Result],
    image: Image,
    footprint: ArrayLike,
    order: Order | None,
    layout: Layout,
    passes: int,
    value_kind: ValueKind = ValueKind.PIXELS,
) -> Image:
    """Run a recipe whose longest chain has `passes` erosions and dilations by one footprint."""
    scene = as_scene(image, *layout)
    footprint = as_footprint(footprint, scene.ndim)
    arguments = {"footprint": describe_footprint(footprint)}
    bound = partial(recipe, footprint=footprint)
    result = filter_scene(name, arguments, bound, scene, order, [footprint] * passes, value_kind)
    return result.like(image)


def filter_scene(
    name: str,
    arguments: Mapping[str, Any],
    recipe: Recipe,
    scene: Scene,
    order: Order | None,
    longest_chain: Sequence[np.ndarray],
    /,
    value_kind: ValueKind = ValueKind.PIXELS,
    **details: Any,
) -> Scene:
    """Run a recipe, given its longest chain's footprints. `details` go to the Stage."""
    order = ready_order(order, scene, longest_chain)
    scene = order.convert(scene)
    details.setdefault("dtype", result_dtype(scene.array.dtype, value_kind))
    stage = Stage(
        partial(_follow_recipe, recipe, order),
        halo=reach(*longest_chain),
        value_kind=value_kind,
        record={"operator": name, "arguments": to_plain(arguments), "order": order.to_dict()},
        extras=order.extras(scene),
        is_described=order.is_described,
        **details,
    )
    return apply_stage(scene, stage)


def ready_order(order: object, scene: Scene, footprints: Sequence[np.ndarray]) -> Order:
    """Return the user's order, or the default one, fitted and checked for this work."""
    if order is None:
        order = AlphaTrimmed()
    if isinstance(order, Space):
        raise DistmorphError(f"{order!r} is a space; put it in an order: Lexicographic({order!r})")
    if not isinstance(order, Order):
        raise DistmorphError(
            f"order must be an order such as AlphaTrimmed() or Marginal(), not {order!r}"
        )
    order = order.ready_for(scene)
    order.check(scene, footprints)
    return order


def _follow_recipe(recipe: Recipe, order: Order, block: Block) -> Result | Iterable[Result]:
    lattice = order.lattice(block)
    return recipe(Layer(lattice, lattice.start))
