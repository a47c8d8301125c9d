"""The operation that makes a model's features and classifies them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import dask.array as da
import numpy as np

from distmorph.core.lineage import mark_inputs
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.learn.columns import in_chunks
from distmorph.learn.prediction import Predictor
from distmorph.operators.machinery.operation import Memory, Operation, run

# A pixel's validity, and its place in the list of those that are valid.
_BOOKKEEPING_BYTES = 10


class _ModelFile(NamedTuple):
    """Keeps outputs from replacing the file. It was read whole, so it is free to change."""

    paths: Sequence[str]

    def confirm(self) -> None:
        pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Classification(Operation):
    """Chains of fitted operations side by side, and a classifier over their results."""

    result: ResultSpec
    predictor: Predictor
    chains: Sequence[Sequence[Operation]]
    paths: tuple[str, ...]

    def check(self, scene: Scene) -> None:
        for first, *_ in filter(None, self.chains):
            first.check_without_fitting(scene)

    def memory(self, scene: Scene) -> Memory:
        outlines = self._outlines(scene)
        needs = [Memory(), *(operation.memory(given) for operation, given, _ in outlines)]
        most = Memory(*map(max, zip(*needs, strict=True)))
        features = sum(made.array.nbytes for *_, made in outlines) / np.prod(scene.shape)
        return most._replace(chunk=most.chunk + features + _BOOKKEEPING_BYTES)

    def outline(self, scene: Scene) -> Scene:
        shape = (self.predictor.planes, *scene.shape)
        return self.predictor.on_grid(scene, np.broadcast_to(self.result.mark, shape))

    def apply(self, scene: Scene) -> Scene:
        lazy = in_chunks(scene)
        result = self.predictor.apply(scene, [run(chain, lazy) for chain in self.chains])
        if isinstance(result.pixels, da.Array):
            mark_inputs(result.pixels, [_ModelFile(self.paths)])
        return self.recorded(result, scene)

    def _outlines(self, scene: Scene) -> list[tuple[Operation, Scene, Scene]]:
        """Return each operation of the chains, with what it is given and what it makes."""
        outlines = []
        for chain in self.chains:
            given = scene
            for operation in chain:
                outlines.append((operation, given, given := operation.outline(given)))
        return outlines
