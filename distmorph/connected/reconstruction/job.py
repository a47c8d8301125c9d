"""The two passes over one chunk."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from distmorph.connected.reconstruction.borders import Border, Samples, merge, settle
from distmorph.connected.reconstruction.levels import Ladder, Method, Values
from distmorph.connected.reconstruction.seeds import FilteredSeeds, GivenSeed
from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import reach
from distmorph.kernels.chains import Chain, image_chain
from distmorph.tiling.borders.boxes import Box
from distmorph.tiling.borders.steps import Chunk

Columns = Callable[[Block], Sequence[np.ndarray]]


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

    columns: Columns | None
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

    def summarise(self, chunk: Chunk) -> list[Border]:
        return _Passes(self, chunk).summarise()

    def merge(
        self, parts: Sequence[list[Border]], box: Box
    ) -> tuple[list[Border], Sequence[list[Border]]]:
        return [
            merge(borders, box, self.connectivity) for borders in zip(*parts, strict=True)
        ], parts

    def settle(
        self, parts: Sequence[list[Border]], context: Sequence[Samples] | None, box: Box
    ) -> list[Sequence[Samples]]:
        planes = zip_longest(zip(*parts, strict=True), context or ())
        settled = [settle(borders, inflow, box, self.connectivity) for borders, inflow in planes]
        return list(zip(*settled, strict=True))

    def finish(self, chunk: Chunk, context: Sequence[Samples] | None, out: np.ndarray) -> None:
        _Passes(self, chunk).finish(context or (), out)


@dataclass(frozen=True)
class _Passes:
    job: Job
    chunk: Chunk

    def summarise(self) -> list[Border]:
        """The first pass: return the chunk's border for each plane and method."""
        on_faces = np.zeros(self.chunk.box.framed, bool)
        for axis, position in self.chunk.box.faces():
            np.moveaxis(on_faces, axis, 0)[position - self.chunk.box.start[axis] + 1] = True
        borders = []
        for plane in self._planes():
            ladder = Ladder(plane.values)
            for method in self.job.methods:
                mask = self._framed(plane.levels(ladder)[0], ladder, method)
                chain = self._chain(mask, plane.block.valid)
                edge = chain.restricted(on_faces)
                rows = [mask.take(edge.route)]
                for seed in self._seeds(plane, ladder, method):
                    chain.spread(seed.ravel())
                    rows.append(seed.take(edge.route))
                places = self.chunk.box.places(edge.route)
                borders.append(Border.along(edge, np.stack(rows), places, ladder, method))
        return borders

    def finish(self, inflows: Sequence[Samples], out: np.ndarray) -> None:
        """The second pass: return the result, given an inflow for each border if there were any."""
        remaining = iter(inflows)
        for plane in self._planes():
            own = {inflow.method: inflow for inflow in islice(remaining, len(self.job.methods))}
            ladder = Ladder([*plane.values, *(inflow.palette for inflow in own.values())])
            targets = self._targets(plane, out)
            for method in self.job.methods:
                results = self._results(plane, ladder, method, own.get(method))
                for levels, target in zip(results, targets[method], strict=True):
                    ladder.paint(levels, target)

    def _targets(self, plane: "_Plane", out: np.ndarray) -> dict[Method, np.ndarray]:
        """Return where each method's results go, seed by seed, and fill in a profile's middle."""
        if not self.job.layers:
            return dict.fromkeys(self.job.methods, out[None, plane.bands])
        out, middle = out[:, plane.bands], len(out) // 2
        out[middle] = plane.block.pixels[plane.bands, *self.chunk.region]
        return {"erosion": out[middle - 1 :: -1], "dilation": out[middle + 1 :]}

    def _results(
        self, plane: "_Plane", ladder: Ladder, method: Method, inflow: Samples | None
    ) -> Iterator[np.ndarray]:
        mask = self._framed(plane.levels(ladder)[0], ladder, method)
        chain = self._chain(mask, plane.block.valid)
        if inflow:
            cells, raised = self.chunk.box.cells(inflow.places), inflow.levels(ladder)
        for number, seed in enumerate(self._seeds(plane, ladder, method)):
            if inflow:
                seed.put(cells, raised[number])
            chain.spread(seed.ravel())
            yield ladder.upright(seed[self.chunk.box.inside], method)

    def _framed(self, levels: np.ndarray, ladder: Ladder, method: Method) -> np.ndarray:
        """Turn levels upright, and trade their halo for a frame."""
        framed = np.empty(self.chunk.box.framed, levels.dtype)
        framed[self.chunk.box.inside] = ladder.upright(levels[self.chunk.region], method)
        return framed

    def _chain(self, mask: np.ndarray, valid: np.ndarray | None) -> Chain:
        cells, inside = np.zeros(mask.shape, np.int32), self.chunk.box.inside
        np.add(mask[inside], 1, out=cells[inside], dtype=np.int32, casting="unsafe")
        if valid is not None:
            cells[inside] *= valid[self.chunk.region]
        return image_chain(cells, self.job.connectivity)

    def _seeds(self, plane: "_Plane", ladder: Ladder, method: Method) -> Iterator[np.ndarray]:
        for seed in self.job.seeds(plane.levels(ladder), plane.block.valid, method):
            yield self._framed(seed, ladder, method)

    def _planes(self) -> Iterator["_Plane"]:
        (mask, *seeds), columns = self.chunk.blocks, self.job.columns
        if any((mask.mask & ~seed.valid).any() for seed in seeds if seed.valid is not None):
            raise DistmorphError(
                "the seed or marker is nodata, NaN or masked at pixels that are valid in the "
                "other image; give it values there, or drop its nodata value if these are real"
            )
        alone = [slice(band, band + 1) for band in range(len(mask.pixels))]
        for bands in [slice(None)] if columns else alone:
            values = [_values(block, bands, columns) for block in (mask, *seeds)]
            yield _Plane(bands, mask, values)


@dataclass(frozen=True)
class _Plane:
    """What is reconstructed as one within a chunk: a band, or whole pixels."""

    bands: slice
    block: Block  # the mask
    values: list[Values]  # of the mask, and of any seed image

    def levels(self, ladder: Ladder) -> list[np.ndarray]:
        return [ladder.levels(values).reshape(self.block.shape) for values in self.values]


def _values(block: Block, bands: slice, columns: Columns | None) -> Values:
    pixels = block.pixels[bands]
    flat_columns = [column.ravel() for column in columns(block)] if columns else []
    return Values(pixels.reshape(len(pixels), -1), flat_columns)
