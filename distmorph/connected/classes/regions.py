"""The regions of one chunk, and how those of neighbouring boxes are joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.kernels.classes.labelling import first_pixels, join_pairs, label_regions
from distmorph.kernels.classes.lines import earlier_moves, flat_steps
from distmorph.kernels.classes.painting import class_bits
from distmorph.tiling.borders.boxes import Box, seams


@dataclass(frozen=True)
class Regions:
    """Some regions of a box, numbered from 1, and which lies at each valid pixel of its faces."""

    box: Box
    values: np.ndarray  # of each region, as `class_bits`
    places: np.ndarray
    at_places: np.ndarray

    @property
    def is_open(self) -> np.ndarray:
        """Whether each region touches a face."""
        is_open = np.zeros(len(self.values), bool)
        is_open[self.at_places] = True
        return is_open

    def only(self, kept: np.ndarray) -> tuple["Regions", np.ndarray]:
        """Keep the listed regions, the first of which is 0. Return each one's new number too."""
        numbers = np.zeros(len(self.values), np.uint32)
        numbers[kept] = np.arange(len(kept))
        return Regions(self.box, self.values[kept], self.places, numbers[self.at_places]), numbers

    def __sizeof__(self) -> int:
        return self.values.nbytes + self.places.nbytes + self.at_places.nbytes


@dataclass(frozen=True)
class Labelled:
    """All the regions of a chunk, in the order of their first pixels."""

    regions: Regions
    labels: np.ndarray
    firsts: np.ndarray  # flat indices in the chunk


def label_chunk(box: Box, pixels: np.ndarray, valid: np.ndarray, connectivity: int) -> Labelled:
    """Find the regions of a chunk. Every pass over it finds the same."""
    bits, labels = class_bits(pixels), np.empty(box.shape, np.uint32)
    firsts = first_pixels(labels, label_regions(bits, valid, connectivity, labels))
    on_faces = np.flatnonzero(box.face_cells()[box.inside] & valid)
    regions = Regions(box, bits.take(firsts), places_of(box, on_faces), labels.take(on_faces))
    return Labelled(regions, labels, firsts)


def places_of(box: Box, indices: np.ndarray) -> np.ndarray:
    """Return the places of flat indices in a box that has no frame."""
    positions = tuple(position + 1 for position in np.unravel_index(indices, box.shape))
    return box.places(np.ravel_multi_index(positions, box.framed))


def steps_back(box: Box, connectivity: int) -> np.ndarray:
    """Return how many places before a pixel each of its `earlier_moves` ends."""
    return -flat_steps(earlier_moves(len(box.shape), connectivity), box.framed_image)


@dataclass(frozen=True)
class Joined:
    """The regions of a box's parts, with those that continue each other made one."""

    regions: Regions
    numbers: list[np.ndarray]  # for each part, what its regions have become
    # The pairs of neighbouring pixels that lie in different parts, the earlier first.
    seam_places: np.ndarray
    seam_regions: np.ndarray


def join(parts: Sequence[Regions], box: Box, connectivity: int) -> Joined:
    """Join the regions of the parts of a box."""
    starts = np.cumsum([0, *(len(part.values) - 1 for part in parts)])
    values = np.concatenate([parts[0].values[:1], *(part.values[1:] for part in parts)])
    places = np.concatenate([part.places for part in parts])
    at_places = np.concatenate([p.at_places + s for p, s in zip(parts, starts[:-1], strict=True)])
    owners = np.repeat(np.arange(len(parts)), [len(part.places) for part in parts])

    touching = seams(places, owners, steps_back(box, connectivity))
    pairs = at_places[touching]
    numbers = join_pairs(starts[-1], pairs[values[pairs[:, 0]] == values[pairs[:, 1]]])
    joined_values = np.empty(numbers.max() + 1, values.dtype)
    joined_values[numbers] = values
    on_faces = box.on_faces(places)
    return Joined(
        Regions(box, joined_values, places[on_faces], numbers[at_places[on_faces]]),
        [np.insert(own, 0, 0) for own in np.split(numbers[1:], starts[1:-1])],
        places[touching],
        numbers[pairs],
    )
