"""A choice among another space's keys."""

from collections.abc import Hashable, Sequence

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.spaces.bands import as_labels, find_label
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class Keys(Space):
    """Compare some of a space's keys, in a chosen priority and direction.

    Parameters
    ----------
    keys : label or sequence of labels, optional
        The keys to compare, the most important first; all of them by default.
    descending : label or sequence of labels, optional
        Those of them for which less counts as greater. Floats are negated, and integers have
        their bits inverted.
    space : space, optional
        The keys to choose from; the bands by default.

    See Also
    --------
    Bands : Chooses among the bands.

    Examples
    --------
    Of two colours with the same value, the paler is the greater:

    >>> import numpy as np, distmorph as dm
    >>> space = dm.Keys(["value", "saturation"], descending="saturation", space=dm.HSV())
    >>> image = np.array([[[200, 0, 0], [150, 150, 200]]], "uint8")
    >>> dm.dilation(image, dm.square(3), dm.Lexicographic(space), channel_axis=-1)[0, 0]
    array([150, 150, 200], dtype=uint8)
    """

    def __init__(
        self,
        keys: Sequence[int | str] | int | str | None = None,
        descending: Sequence[int | str] | int | str | None = None,
        space: Space | None = None,
    ) -> None:
        self.keys = as_labels(keys, "keys")
        self.descending = as_labels(descending, "descending")
        self.space = as_space(space)

    def _choices(self, bands: Sequence[Hashable]) -> list[tuple[int, bool]]:
        """Return each key's place in the inner space, and whether it descends."""
        names = self.space.key_names(bands)
        places = [find_label(key, names, "key") for key in self.keys or ()] or range(len(names))
        descending = {find_label(key, names, "key") for key in self.descending or ()}
        if strays := descending.difference(places):
            raise DistmorphError(
                f"descending names {names[min(strays)]!r}, which is not compared; add it to keys"
            )
        return [(place, place in descending) for place in places]

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        names = self.space.key_names(bands)
        return tuple(names[place] for place, _ in self._choices(bands))

    def band_of_each_key(self, bands: Sequence[Hashable]) -> tuple[int | None, ...]:
        inner = self.space.band_of_each_key(bands)
        return tuple(None if descends else inner[place] for place, descends in self._choices(bands))

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        keys = self.space.compute(block)
        return [
            _reverse(keys[place]) if descends else keys[place]
            for place, descends in self._choices(block.bands)
        ]


def _reverse(key: np.ndarray) -> np.ndarray:
    return 0 - key if key.dtype.kind == "f" else ~key
