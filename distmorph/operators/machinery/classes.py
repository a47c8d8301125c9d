"""The operations on class maps, which compare pixels for equality alone and so need no order."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.kernels.classes.voting import most_frequent
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.tiling.borders.scheduler import merge_borders
from distmorph.tiling.borders.steps import BorderSteps
from distmorph.tiling.overlap import apply_stage


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassOperation(Operation):
    """An operation on one band of classes."""

    result: ResultSpec
    needs: Memory

    def memory(self, scene: Scene) -> Memory:
        return self.needs

    def check(self, scene: Scene) -> None:
        if len(scene.bands) > 1:
            raise DistmorphError(
                f"{self.name} takes one band of classes, and the image has {len(scene.bands)}; "
                "pick one with --bands (bands= of open_image, or image.isel(band=0))"
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionOperation(ClassOperation):
    """An operation on connected regions, which can reach across any number of chunks."""

    steps: BorderSteps

    def apply(self, scene: Scene) -> Scene:
        dtype = self.result.dtype
        pixels = merge_borders(self.steps, [scene], name=self.name, layers=(1,), dtype=dtype)
        return self.recorded(scene.after(self.result, pixels), scene)


@dataclass(frozen=True, eq=False, kw_only=True)
class Vote(ClassOperation):
    """The most frequent class under a centred window."""

    window: np.ndarray

    def apply(self, scene: Scene) -> Scene:
        stage = Stage(partial(_vote, self.window), self.halo, self.result)
        return self.recorded(apply_stage(scene, stage), scene)


def _vote(window: np.ndarray, block: Block) -> np.ndarray:
    return most_frequent(block.pixels[0], block.mask, window)[None]
