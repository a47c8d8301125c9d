"""Run stages on an array in memory, in strips that fit the processor's cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.core.result import ValueKind
from distmorph.core.stage import Result, Stage
from distmorph.tiling.chunks import Unpacker

# Larger strips make the allocator give their memory back and fault it in again each time.
_STRIP_PIXELS = 2**18
# Both sides of a strip repeat its neighbours' work, so it is at least this many halos tall.
_HALOS_IN_A_STRIP = 32


@dataclass(frozen=True)
class FusedStages:
    """Stages to run one after another."""

    stages: tuple[Stage, ...]
    unpacker: Unpacker

    @property
    def halo(self) -> tuple[int, ...]:
        """How far they look together along each spatial axis."""
        return tuple(map(sum, zip(*(stage.halo for stage in self.stages), strict=True)))

    @property
    def planes(self) -> tuple[int, ...]:
        """The lengths of the axes that the stages add, and then the number of bands."""
        specs = [stage.result for stage in self.stages]
        bands = [self.unpacker.bands, *(spec.bands[1] for spec in specs if spec.bands)]
        return (*(size for spec in specs for size in spec.added_shape), len(bands[-1]))

    def run(self, arrays: Sequence[np.ndarray], region: Region) -> np.ndarray:
        """Return the result for a spatial `region` of a scene's arrays."""
        shape = tuple(part.stop - part.start for part in region)
        carried = arrays[0].shape[: -len(region) - 1]
        out = np.empty((*carried, *self.planes, *shape), self.stages[-1].result.dtype)
        for index, block in self.unpacker.blocks(arrays):
            for rows, strip, own in cut_strips(self.unpacker, block, region, self.halo[0]):
                for place, result in _run_stages(self.stages, strip):
                    target = out[index + place][:, rows]
                    if strip.shape == target.shape[1:] and target.shape == out.shape:
                        return np.ascontiguousarray(_painted(result))
                    if isinstance(result, np.ndarray):
                        target[...] = result[:, *own]
                    else:
                        result.paint(own, target)
        return out


def strip_height(height: int, row_pixels: int, halo: int) -> int:
    """Return how many of `height` rows go into one strip."""
    least = max(_STRIP_PIXELS // row_pixels, _HALOS_IN_A_STRIP * halo, 1)
    return math.ceil(height / max(height // least, 1))


def cut_strips(
    unpacker: Unpacker, block: Block, region: Region, halo: int
) -> Iterator[tuple[slice, Block, Region]]:
    """Yield each strip's rows in `region`, the strip with its halo, and its own part of that."""
    rows, *others = region
    height = rows.stop - rows.start
    step = strip_height(height, math.prod(block.shape[1:]), halo)
    for start in range(rows.start, rows.stop, step):
        first, stop = max(start - halo, 0), min(start + step, rows.stop)
        strip = unpacker.cut(block, (slice(first, stop + halo),))
        own = (slice(start - first, stop - first), *others)
        yield slice(start - rows.start, stop - rows.start), strip, own


def _run_stages(stages: Sequence[Stage], block: Block) -> Iterator[tuple[tuple[int, ...], Result]]:
    """Yield the result for each place along the new axes."""
    stage, *rest = stages
    spec = stage.result
    result: Any = stage.compute(block)
    bands = block.bands if spec.bands is None else spec.bands[1]
    nodata = block.nodata if spec.value_kind is ValueKind.PIXELS else ()
    for number, part in enumerate([result] if spec.new_axis is None else result):
        place = () if spec.new_axis is None else (number,)
        if spec.value_kind is not ValueKind.PIXELS and block.valid is not None:
            part = np.where(block.valid, _painted(part), spec.mark)
        if not rest:
            yield place, part
            continue
        following = replace(block, pixels=_painted(part), bands=bands, nodata=nodata)
        for inner, final in _run_stages(rest, following):
            yield (*place, *inner), final


def _painted(result: Result) -> np.ndarray:
    return result if isinstance(result, np.ndarray) else result.pixels()
