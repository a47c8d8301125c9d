"""Run stages on an array in memory, in strips that fit the processor's cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.core.stage import Result, Stage, ValueKind
from distmorph.tiling.chunks import Unpacker

# Larger strips make the allocator give their memory back and fault it in again each time.
_STRIP_PIXELS = 2**18
# Both sides of a strip repeat its neighbours' work, so it is at least this many halos tall.
_HALOS_IN_A_STRIP = 32


@dataclass(frozen=True)
class Chain:
    """Stages to run one after another, and how far they look together."""

    stages: tuple[Stage, ...]
    halo: tuple[int, ...]
    unpacker: Unpacker

    @property
    def layers(self) -> tuple[int, ...]:
        """The lengths of the axes that the stages add, and then the number of bands."""
        added = [size for s in self.stages if s.new_axis for size in s.new_axis.sizes.values()]
        bands = [self.unpacker.bands, *(stage.bands[1] for stage in self.stages if stage.bands)]
        return (*added, len(bands[-1]))

    def run(self, arrays: Sequence[np.ndarray], region: Region) -> np.ndarray:
        """Return the result for a spatial `region` of a scene's arrays."""
        shape = tuple(part.stop - part.start for part in region)
        carried = arrays[0].shape[: -len(region) - 1]
        out = np.empty((*carried, *self.layers, *shape), self.stages[-1].dtype)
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


def cut_strips(
    unpacker: Unpacker, block: Block, region: Region, halo: int
) -> Iterator[tuple[slice, Block, Region]]:
    """Yield each strip's rows in `region`, the strip with its halo, and its own part of that."""
    rows, *others = region
    height = rows.stop - rows.start
    least = max(_STRIP_PIXELS // math.prod(block.shape[1:]), _HALOS_IN_A_STRIP * halo, 1)
    step = math.ceil(height / max(height // least, 1))
    for start in range(rows.start, rows.stop, step):
        first, stop = max(start - halo, 0), min(start + step, rows.stop)
        strip = unpacker.cut(block, (slice(first, stop + halo),))
        own = (slice(start - first, stop - first), *others)
        yield slice(start - rows.start, stop - rows.start), strip, own


def _run_stages(stages: Sequence[Stage], block: Block) -> Iterator[tuple[tuple[int, ...], Result]]:
    """Yield each layer of the result, with its place along the new axes."""
    stage, *rest = stages
    result: Any = stage.compute(block)
    bands = block.bands if stage.bands is None else stage.bands[1]
    nodata = block.nodata if stage.value_kind is ValueKind.PIXELS else ()
    for number, layer in enumerate([result] if stage.new_axis is None else result):
        place = () if stage.new_axis is None else (number,)
        if stage.value_kind is not ValueKind.PIXELS and block.valid is not None:
            layer = np.where(block.valid, _painted(layer), stage.mark)
        if not rest:
            yield place, layer
            continue
        following = replace(block, pixels=_painted(layer), bands=bands, nodata=nodata)
        for inner, final in _run_stages(rest, following):
            yield (*place, *inner), final


def _painted(result: Result) -> np.ndarray:
    return result if isinstance(result, np.ndarray) else result.pixels()
