"""What the spaces that coarsen one key share, so that more comparisons reach the next key."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.spaces.bands import as_labels, find_label
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class CoarsenedSpace(Space):
    """Another space with one key replaced by a coarser one. The original breaks ties."""

    def __init__(self, key: int | str | None, space: Space | None) -> None:
        if len(labels := as_labels(key, "key") or [None]) > 1:
            raise DistmorphError("key must be one label; nest spaces to coarsen several keys")
        self.key, self.space = labels[0], as_space(space)

    @abstractmethod
    def coarsen(self, key: np.ndarray, block: Block) -> np.ndarray:
        """Return what stands in for the key."""

    def place(self, bands: Sequence[Hashable]) -> int:
        """Return the position of the key that is replaced."""
        return 0 if self.key is None else find_label(self.key, self.key_names(bands), "key")

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return self.space.key_names(bands)

    def band_of_each_key(self, bands: Sequence[Hashable]) -> tuple[int | None, ...]:
        inner, place = self.space.band_of_each_key(bands), self.place(bands)
        return (*inner[:place], None, *inner[place + 1 :])

    def cascade(self, block: Block) -> Sequence[np.ndarray]:
        keys, place = self.space.cascade(block), self.place(block.bands)
        return [*keys[:place], self.coarsen(keys[place], block), *keys[place + 1 :], keys[place]]

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        return self.cascade(block)[: len(self.key_names(block.bands))]
