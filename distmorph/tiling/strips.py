"""Run stages on an array in memory, in strips that fit the processor's cache."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distmorph.core.block import Block
from distmorph.core.stage import Meaning, Stage
from distmorph.tiling.chunks import Unpacker

_STRIP_PIXELS = 2**18
# Both sides of a strip repeat its neighbours' work, so it is at least this many halos tall.
_HALOS_IN_A_STRIP = 12


@dataclass(frozen=True)
class Chain:
    """Stages to run one after another, and how far they look together."""

    stages: tuple[Stage, ...]
    halo: tuple[int, ...]
    unpacker: Unpacker

    def run(self, arrays: Sequence[np.ndarray], region: tuple[slice, ...]) -> np.ndarray:
        """Return the result for a spatial `region` of a scene's arrays."""
        ndim, (rows, *others) = len(region), region
        carried, height = arrays[0].shape[: -ndim - 1], rows.stop - rows.start
        step = strip_height(height, math.prod(arrays[0].shape[-ndim:][1:]), self.halo[0])
        out = None
        for index, block in self.unpacker.blocks(arrays):
            for top in range(0, height, step):
                start, stop = rows.start + top, min(rows.start + top + step, rows.stop)
                first = max(start - self.halo[0], 0)
                strip = self.unpacker.cut(block, (slice(first, stop + self.halo[0]),))
                result = _run_stages(self.stages, strip)[..., start - first : stop - first, *others]
                if step == height and not carried:
                    return np.ascontiguousarray(result)
                if out is None:
                    shape = (*carried, *result.shape[:-ndim], height, *result.shape[-ndim:][1:])
                    out = np.empty(shape, result.dtype)
                out[index][..., top : top + step, *[slice(None)] * len(others)] = result
        assert out is not None
        return out


def strip_height(height: int, row_pixels: int, halo: int) -> int:
    """Return how many of `height` rows to work on at once."""
    strips = height // max(_STRIP_PIXELS // row_pixels, _HALOS_IN_A_STRIP * halo, 1)
    return math.ceil(height / max(strips, 1))


def _run_stages(stages: Sequence[Stage], block: Block) -> np.ndarray:
    stage, *rest = stages
    result = stage.compute(block)
    if stage.meaning is not Meaning.PIXELS and block.valid is not None:
        result = np.where(block.valid, result, stage.mark)
    if not rest:
        return result
    block = replace(block, bands=block.bands if stage.bands is None else stage.bands[1])
    if stage.new_axis is None:
        return _run_stages(rest, replace(block, pixels=result))
    return np.stack([_run_stages(rest, replace(block, pixels=layer)) for layer in result])
