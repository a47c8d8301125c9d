"""The bands themselves as keys."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.plain import to_plain
from distmorph.spaces.space import Space


class Bands(Space):
    """Compare bands as they are, in a chosen priority.

    Parameters
    ----------
    bands : sequence of labels, optional
        The bands to compare, the most important first; all of them by default. Labels are the
        values of the band coordinate, as for xarray's ``sel``, or a Dataset's variable names.
        Bands without labels, such as those of a bare array, count from 0.

    See Also
    --------
    Keys : Chooses among another space's keys, and can reverse them.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[1, 2]], [[9, 8]]])
    >>> dm.erosion(image, dm.square(3), dm.Lexicographic(dm.Bands([1])), channel_axis=0)[:, 0, 0]
    array([2, 8])
    """

    def __init__(self, bands: Sequence[int | str] | None = None) -> None:
        self.bands = as_labels(bands, "bands")

    def band_of_each_key(self, bands: Sequence[Hashable]) -> tuple[int, ...]:
        if self.bands is None:
            return tuple(range(len(bands)))
        return tuple(find_label(label, bands, "band") for label in self.bands)

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return tuple(bands[place] for place in self.band_of_each_key(bands))

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        return [block.pixels[place] for place in self.band_of_each_key(block.bands)]


def find_label(label: Hashable, labels: Sequence[Hashable], kind: str) -> int:
    """Return a label's position. Letter case counts only where it tells two labels apart."""
    places = [place for place, known in enumerate(labels) if known == label] or [
        place for place, known in enumerate(labels) if str(known).lower() == str(label).lower()
    ]
    if len(places) > 1:
        raise DistmorphError(f"more than one {kind} is called {label!r}; rename them")
    if not places:
        raise unknown(kind, label, labels)
    return places[0]


def as_labels(labels: object, name: str) -> list[Any] | None:
    """Return one label or several as a plain list. None stays None."""
    if labels is None:
        return None
    is_many = isinstance(labels, Iterable) and not isinstance(labels, str)
    listed = to_plain([*labels] if is_many else [labels])  # type: ignore[misc]
    if not listed or not all(isinstance(label, str | int | float) for label in listed):
        raise DistmorphError(f"{name} must list one or more labels, not {listed!r}")
    return listed
