"""Labels on a scene's grid, whatever they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from dask.delayed import Delayed

from distmorph.core.legend import Legend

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


def listed(items: Sequence[object]) -> str:
    """Join the first few of what a message names.

    Examples
    --------
    >>> listed(range(10))
    '0, 1, 2, 3, 4, 5, 6, 7 and 2 more'
    """
    more = f" and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, islice(items, _MOST_LISTED))) + more
