"""Operations that look no further than a halo, written as erosions and dilations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.block import Block
from distmorph.core.footprints import describe_footprint, footprint_on, reach
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import Scene
from distmorph.core.stage import Result, Stage
from distmorph.operators.machinery.arithmetic import result_dtype
from distmorph.operators.machinery.choosing import as_order
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.operators.machinery.ordered import OrderedBlock
from distmorph.orders.order import Order
from distmorph.tiling.overlap import apply_stage

Recipe = Callable[[OrderedBlock], Result | Iterable[Result]]


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalOperation(Operation):
    """A recipe that is followed on each strip of a scene."""

    result: ResultSpec
    fittable: Order
    recipe: Recipe
    footprints: Sequence[np.ndarray]  # of the longest chain of erosions and dilations
    has_few_chains: bool = False  # one or two, whose results meet only as pixels

    def memory(self, scene: Scene) -> Memory:
        # Arithmetic on pixels holds its operands, where picking pixels holds only their places.
        operands = 0 if self.result.value_kind is ValueKind.PIXELS else 3
        computed = operands * len(scene.bands) * self.result.dtype.itemsize
        return Memory(strip=self.fittable.working_bytes(scene) + computed)

    def check(self, scene: Scene) -> None:
        self.fittable.check(scene, self.footprints)

    def apply(self, scene: Scene) -> Scene:
        order = self.fittable
        converted = order.convert(scene)
        compute = partial(_follow_recipe, self.recipe, order, self.has_few_chains)
        extras = order.extras(converted)
        result = apply_stage(converted, Stage(compute, self.halo, self.result, extras))
        return self.recorded(result, scene, extras.values())


def local_operation(
    name: str,
    arguments: Mapping[str, Any],
    recipe: Recipe,
    scene: Scene,
    order: Order | None,
    footprints: Sequence[np.ndarray],
    /,
    value_kind: ValueKind = ValueKind.PIXELS,
    **spec: Any,
) -> LocalOperation:
    """Declare a recipe, given its longest chain's footprints. `spec` describes its result."""
    order = as_order(order)
    dtype = result_dtype(order.working_dtype(scene.array.dtype), value_kind)
    return LocalOperation(
        name=name,
        arguments=arguments,
        halo=reach(*footprints),
        result=ResultSpec(dtype, value_kind, **spec),
        fittable=order,
        recipe=recipe,
        footprints=footprints,
    )


@dataclass(frozen=True)
class Filter:
    """Declares one or two chains of at most `passes` erosions and dilations by one footprint."""

    name: str
    recipe: Callable[..., Result]
    passes: int
    value_kind: ValueKind = ValueKind.PIXELS

    def __call__(self, scene: Scene, footprint: ArrayLike, order: Order | None) -> list[Operation]:
        footprint = footprint_on(scene, footprint)
        arguments = {"footprint": describe_footprint(footprint)}
        recipe, chain = partial(self.recipe, footprint=footprint), [footprint] * self.passes
        declared = local_operation(
            self.name, arguments, recipe, scene, order, chain, self.value_kind
        )
        return [replace(declared, has_few_chains=True)]


def _follow_recipe(
    recipe: Recipe, order: Order, has_few_chains: bool, block: Block
) -> Result | Iterable[Result]:
    lattice = order.lattice(block)
    if has_few_chains:
        lattice = lattice.for_few_chains()
    return recipe(OrderedBlock(lattice, lattice.start))
