"""Boxes of the image, and the numbering of pixels that all of them share."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Box:
    """The part of the image from `start` up to `stop`.

    A pixel's *place* is its flat index in the image, and its *cell* that in the box. Both count
    a frame of one pixel all round, so that no step to a neighbour wraps around an edge.
    """

    start: tuple[int, ...]
    stop: tuple[int, ...]
    image_shape: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(stop - start for start, stop in zip(self.start, self.stop, strict=True))

    @property
    def framed(self) -> tuple[int, ...]:
        return tuple(size + 2 for size in self.shape)

    @property
    def framed_image(self) -> tuple[int, ...]:
        return tuple(size + 2 for size in self.image_shape)

    @property
    def inside(self) -> tuple[slice, ...]:
        """The index that leaves the frame out."""
        return (slice(1, -1),) * len(self.start)

    def faces(self) -> list[tuple[int, int]]:
        """Return the axis and position of each face that touches another box."""
        near = [(axis, start) for axis, start in enumerate(self.start) if start > 0]
        ends = enumerate(zip(self.stop, self.image_shape, strict=True))
        return near + [(axis, stop - 1) for axis, (stop, size) in ends if stop < size]

    def on_faces(self, places: np.ndarray) -> np.ndarray:
        """Return which of these places in the box lie on one of its `faces`."""
        positions = np.unravel_index(places, self.framed_image)
        found = np.zeros(len(places), bool)
        for axis, position in self.faces():
            found |= positions[axis] == position + 1
        return found

    def face_cells(self) -> np.ndarray:
        """Return the same for every cell, as a framed image."""
        found = np.zeros(self.framed, bool)
        for axis, position in self.faces():
            np.moveaxis(found[self.inside], axis, 0)[position - self.start[axis]] = True
        return found

    def positions(self, cells: np.ndarray) -> np.ndarray:
        """Return the coordinates (axis, n) of some cells in the framed image."""
        dtype = np.promote_types(np.int32, np.min_scalar_type(-max(self.framed_image)))
        found = np.empty((len(self.start), len(cells)), dtype)
        for axis, size in reversed(list(enumerate(self.framed))):
            # NumPy divides by a constant with SIMD, but finds remainders one at a time.
            rest = cells // size
            found[axis], cells = cells - rest * size, rest
            found[axis] += self.start[axis]
        return found

    def places(self, cells: np.ndarray) -> np.ndarray:
        places = np.ravel_multi_index(tuple(self.positions(cells)), self.framed_image)
        return np.asarray(places, np.min_scalar_type(-math.prod(self.framed_image)))

    def cells(self, places: np.ndarray) -> np.ndarray:
        positions = map(np.subtract, np.unravel_index(places, self.framed_image), self.start)
        return np.asarray(np.ravel_multi_index(tuple(positions), self.framed))


def seams(places: np.ndarray, owners: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the indices (pair, 2) of the places that are neighbours but have different owners.

    `steps` are the offsets to a pixel's neighbours in the framed image. The earlier place of a
    pair comes first. Place 0, which lies in the frame, is no one's neighbour.
    """
    pixels = np.flatnonzero(places)
    in_order = pixels[np.argsort(places[pixels], kind="stable")]
    places, owners = places[in_order], owners[in_order]
    pairs = []
    for step in steps[steps > 0]:
        nearest = places[:-1].searchsorted(places + step)
        found = np.flatnonzero((places[nearest] == places + step) & (owners[nearest] != owners))
        pairs.append(np.stack([found, nearest[found]], axis=1))
    return in_order[np.concatenate(pairs)]
