"""Labels on a scene's grid, whatever they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from affine import Affine
from dask.delayed import Delayed

from distmorph.core.axes import plane_axes
from distmorph.core.georeferencing.finding import Georeferencing, georeferencing_of
from distmorph.core.georeferencing.transforms import chained
from distmorph.core.legend import Legend
from distmorph.core.scene import Scene

# Turns rows into columns, and columns into rows.
SWAP = Affine(0, 1, 0, 1, 0, 0)
_MOST_LISTED = 8


class Labelled(NamedTuple):
    """The labelled pixels of one chunk."""

    places: np.ndarray  # counting the chunk's pixels in row-major order
    labels: np.ndarray
    groups: np.ndarray  # the polygon, region or block, whose pixels are held out together


@dataclass(frozen=True)
class Labels:
    """A lazy `Labelled` for each chunk that may hold any, by the chunk's row and column."""

    chunks: Mapping[tuple[int, int], Delayed]
    name: str  # for messages
    column: str
    classes: Sequence[int | str]
    group_kind: str  # such as "polygons"
    legend: Legend = field(default_factory=Legend)


def place_of(scene: Scene) -> Georeferencing:
    """Return where the scene's own rows and columns lie, since `dims` may put x before y."""
    place = georeferencing_of(scene.array)
    spatial, plane = scene.array.dims[-2:], plane_axes(scene.array)
    if place.transform is None or spatial == plane:
        return place
    is_swapped = spatial == plane[::-1]
    return replace(place, transform=chained(place.transform, SWAP) if is_swapped else None)


def listed(items: Sequence[object]) -> str:
    """Join the first few of what a message names.

    Examples
    --------
    >>> listed(range(10))
    '0, 1, 2, 3, 4, 5, 6, 7 and 2 more'
    """
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, islice(items, _MOST_LISTED))) + more
