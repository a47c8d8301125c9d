"""A user's own ranking of values or colours."""

from collections.abc import Sequence

import numpy as np

from distmorph.core.checks import numbers
from distmorph.core.errors import DistmorphError
from distmorph.spaces.census import locate
from distmorph.spaces.function import as_space
from distmorph.spaces.reduced import ReducedSpace
from distmorph.spaces.space import Space


class Ranking(ReducedSpace):
    """Put chosen values or colours below or above all others, which keep their usual order.

    Parameters
    ----------
    lowest, highest : sequence of numbers or of colours, optional
        The start and the end of the ranking, each from least to greatest. A colour lists one
        value for each band.
    space : space, optional
        The keys that the values are of; the bands by default.

    See Also
    --------
    Distance : Ranks by nearness to one colour.

    References
    ----------
    R. Jones and H. Talbot, "Morphological filtering for colour images with no new colours", 1996.

    Examples
    --------
    Under 0 < 255 < 1 < 2 < ..., one closing removes both salt and pepper:

    >>> import numpy as np, distmorph as dm
    >>> noisy = np.array([[7, 0, 7, 7, 255, 7]], "uint8")
    >>> dm.closing(noisy, dm.square(3), dm.Lexicographic(dm.Ranking([0, 255])))
    array([[7, 7, 7, 7, 7, 7]], dtype=uint8)
    """

    name = "rank"

    def __init__(
        self,
        lowest: Sequence[float | Sequence[float]] | None = None,
        highest: Sequence[float | Sequence[float]] | None = None,
        space: Space | None = None,
    ) -> None:
        self.lowest = None if lowest is None else numbers(lowest, "lowest", (1, 2))
        self.highest = None if highest is None else numbers(highest, "highest", (1, 2))
        self.space = as_space(space)
        entries = self._entries()
        if not entries:
            raise DistmorphError("a ranking needs values; list them in lowest= or highest=")
        if len(set(entries)) < len(entries):
            raise DistmorphError("the ranking lists a value twice; keep one place for each")

    def _entries(self) -> list[tuple[float, ...]]:
        listed = (*(self.lowest or ()), *(self.highest or ()))
        return [tuple(entry) if isinstance(entry, list) else (entry,) for entry in listed]

    def reduce(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        entries, unlisted = self._entries(), len(self.lowest or ())
        if any(len(entry) != len(keys) for entry in entries):
            raise DistmorphError(
                f"each entry of the ranking must have {len(keys)} values, one for each band, "
                f"as in [{[0] * min(len(keys), 8)}]"
            )
        table = [_held_by(key.dtype, row) for key, *row in zip(keys, *entries, strict=True)]
        places, is_listed = locate(table, keys)
        ranks = np.where(is_listed, places + (places >= unlisted), unlisted)
        return ranks.astype(np.min_scalar_type(len(entries)))


def _held_by(dtype: np.dtype, values: Sequence[float]) -> np.ndarray:
    """Return the values as pixels. Floats may round, so that 0.1 finds a float32's 0.1."""
    with np.errstate(all="ignore"):
        held = np.array(values).astype(dtype)
    if (lost := ~np.isfinite(held) if dtype.kind == "f" else held != values).any():
        raise DistmorphError(
            f"the ranking lists {values[lost.argmax()]}, which no {dtype} pixel can hold; "
            "list values as the image stores them"
        )
    return held
