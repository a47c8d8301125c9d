"""The two passes over one chunk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import reach
from distmorph.kernels.chains import Chain, image_chain
from distmorph.tiling.chunks import Unpacker
from distmorph.tiling.reconstruction.borders import REACHED, Border, Region
from distmorph.tiling.reconstruction.levels import Ladder, Method, Values
from distmorph.tiling.reconstruction.seeds import FilteredSeeds, GivenSeed


@dataclass(frozen=True)
class Job:
    """Reconstructions of one mask, from each seed by each method.

    Attributes
    ----------
    columns
        Orders whole pixels. Without it, each band is reconstructed alone.
    methods
        Both together make a profile: the results by erosion from the last seed to the first, the
        mask, and the results by dilation.
    """

    columns: Callable[[Block], Sequence[np.ndarray]] | None
    seeds: FilteredSeeds | GivenSeed
    methods: tuple[Method, ...]
    connectivity: int

    @property
    def layers(self) -> tuple[int, ...]:
        """The length of the result's new axis, if it has one."""
        return (2 * len(self.seeds.footprints) + 1,) if len(self.methods) > 1 else ()

    def halo(self, ndim: int) -> tuple[int, ...]:
        """Return how far the seeds look along each axis."""
        reaches = [(0,) * ndim, *map(reach, self.seeds.footprints)]
        return tuple(np.max(reaches, axis=0).tolist())


def summarise(
    job: Job, unpackers: Sequence[Unpacker], region: Region, *arrays: np.ndarray
) -> list[Border]:
    """The first pass: return a chunk's border for each plane and method."""
    borders = []
    for plane in _planes(job, unpackers, region, arrays):
        ladder = Ladder(plane.values)
        for method in job.methods:
            chain, mask = plane.chain(ladder, method)
            edge = chain.restricted(plane.on_faces())
            rows = [mask[tuple(index - 1 for index in np.unravel_index(edge.route, plane.framed))]]
            for seed in plane.seeds(ladder, method):
                chain.spread(seed.ravel())
                rows.append(seed.ravel()[edge.route])
            places = region.places(edge.route)
            borders.append(Border.along(edge, places, np.stack(rows), ladder, method))
    return borders


def finish(
    job: Job,
    unpackers: Sequence[Unpacker],
    region: Region,
    borders: Sequence[Border],
    *arrays: np.ndarray,
) -> np.ndarray:
    """The second pass: return a chunk's result, given its settled borders if it has neighbours."""
    ndim = len(region.shape)
    *carried, bands = arrays[0].shape[:-ndim]
    layers = job.layers or (1,)
    out = np.empty((*carried, *layers, bands, *region.shape), arrays[0].dtype)
    middle, remaining = layers[0] // 2, iter(borders)
    for plane in _planes(job, unpackers, region, arrays):
        plane_out = out[plane.index][:, plane.bands]
        if job.layers:
            plane_out[middle] = plane.block.pixels[plane.bands, *plane.inner]
        settled = list(islice(remaining, len(job.methods)))
        ladder = Ladder([*plane.values, *(border.palette for border in settled)])
        for turn, method in enumerate(job.methods):
            chain, _ = plane.chain(ladder, method)
            if settled:
                border = settled[turn]
                cells = region.cells(border.places)
                inflow = border.levels(ladder.levels[len(plane.values) + turn], ladder)[REACHED]
            for number, seed in enumerate(plane.seeds(ladder, method)):
                if settled:
                    seed.ravel()[cells] = inflow[number]
                chain.spread(seed.ravel())
                step = (number + 1) * (1 if method == "dilation" else -1) if job.layers else 0
                ladder.paint(
                    ladder.upright(seed[_unframed(ndim)], method), plane_out[middle + step]
                )
    return out if job.layers else out.reshape(*carried, bands, *region.shape)


@dataclass(frozen=True)
class _Plane:
    """What is reconstructed as one within a chunk: a band, or whole pixels.

    Chains and seeds number the chunk's pixels with a frame of one around them.
    """

    job: Job
    region: Region
    index: tuple[int, ...]  # along the carried axes
    bands: slice
    block: Block  # the mask, with its halo
    values: list[Values]  # of the mask, and of any seed image

    @property
    def framed(self) -> tuple[int, ...]:
        return tuple(size + 2 for size in self.region.shape)

    @property
    def inner(self) -> tuple[slice, ...]:
        """Where the chunk lies in the block. There is no halo past the image's edges."""
        starts = np.minimum(self.region.start, self.job.halo(len(self.framed)))
        return tuple(map(slice, starts, starts + self.region.shape))

    def chain(self, ladder: Ladder, method: Method) -> tuple[Chain, np.ndarray]:
        """Return the mask's chain, and its upright levels."""
        mask = ladder.upright(ladder.levels[0].reshape(self.block.shape)[self.inner], method)
        cells = np.zeros(self.framed, np.int32)
        inside = cells[_unframed(mask.ndim)]
        np.add(mask, 1, out=inside, dtype=np.int32, casting="unsafe")
        if self.block.valid is not None:
            inside *= self.block.valid[self.inner]
        return image_chain(cells, self.job.connectivity), mask

    def seeds(self, ladder: Ladder, method: Method) -> Iterator[np.ndarray]:
        """Yield each seed in upright levels, framed. Each overwrites the one before."""
        levels = [part.reshape(self.block.shape) for part in ladder.levels[: len(self.values)]]
        framed = np.empty(self.framed, levels[0].dtype)
        for seed in self.job.seeds(levels, self.block.valid, method):
            framed[_unframed(seed.ndim)] = ladder.upright(seed[self.inner], method)
            yield framed

    def on_faces(self) -> np.ndarray:
        marks = np.zeros(self.framed, bool)
        for axis, position in self.region.faces():
            np.moveaxis(marks, axis, 0)[position - self.region.start[axis] + 1] = True
        return marks


def _planes(
    job: Job, unpackers: Sequence[Unpacker], region: Region, arrays: Sequence[np.ndarray]
) -> Iterator[_Plane]:
    remaining = iter(arrays)
    images = [u.blocks(list(islice(remaining, 1 + u.has_mask + u.has_guide))) for u in unpackers]
    for indexed in zip(*images, strict=True):
        indices, uncut = zip(*indexed, strict=True)
        blocks = [u.cut(block, ()) for u, block in zip(unpackers, uncut, strict=True)]
        mask = blocks[0]
        if any((mask.mask & ~seed.mask).any() for seed in blocks[1:] if seed.valid is not None):
            raise DistmorphError(
                "the seed or marker is nodata, NaN or masked at pixels that are valid in the other "
                "image; give it values there, or drop its nodata value if these are real"
            )
        alone = [slice(band, band + 1) for band in range(len(mask.pixels))]
        for bands in [slice(None)] if job.columns else alone:
            values = [_values(block, bands, job.columns) for block in blocks]
            yield _Plane(job, region, indices[0], bands, mask, values)


def _values(
    block: Block, bands: slice, columns: Callable[[Block], Sequence[np.ndarray]] | None
) -> Values:
    pixels = block.pixels[bands]
    flat_columns = [column.ravel() for column in columns(block)] if columns else []
    return Values(pixels.reshape(len(pixels), -1), flat_columns)


def _unframed(ndim: int) -> tuple[slice, ...]:
    return (slice(1, -1),) * ndim
