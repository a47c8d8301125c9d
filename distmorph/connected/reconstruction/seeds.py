"""Where a reconstruction starts from.

Seeds are made from levels: those of the mask, then those of any other image. They never pass the
mask, and they equal it at invalid pixels, which so come out as they went in.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from distmorph.connected.reconstruction.levels import Method
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred
from distmorph.kernels.flat import flat_extremum


@dataclass(frozen=True)
class FilteredSeeds:
    """The mask's erosions by some footprints, or for the method "erosion" its dilations."""

    footprints: tuple[np.ndarray, ...]

    def __call__(
        self, levels: Sequence[np.ndarray], valid: np.ndarray | None, method: Method
    ) -> Iterator[np.ndarray]:
        (mask,), greatest = levels, method == "erosion"
        for window in map(centred, self.footprints):
            seed = flat_extremum(mask, valid, np.flip(window) if greatest else window, greatest)
            has_origin = window.flat[window.size // 2]
            yield seed if has_origin else _clipped(seed, mask, method)


@dataclass(frozen=True)
class GivenSeed:
    """A second image. Where it passes the mask, it is clipped or else refused."""

    clip: bool
    footprints: tuple[np.ndarray, ...] = ()

    def __call__(
        self, levels: Sequence[np.ndarray], valid: np.ndarray | None, method: Method
    ) -> Iterator[np.ndarray]:
        mask, seed = levels
        seed = seed if valid is None else np.where(valid, seed, mask)
        clipped = _clipped(seed, mask, method)
        if not self.clip and not np.array_equal(clipped, seed):
            side, other = ("above", "erosion") if method == "dilation" else ("below", "dilation")
            raise DistmorphError(
                f"the seed lies {side} the mask at some pixels, which reconstruction by {method} "
                f"forbids; pass the seed first, clip it to the mask, or use method={other!r}"
            )
        yield clipped


def _clipped(seed: np.ndarray, mask: np.ndarray, method: Method) -> np.ndarray:
    return np.minimum(seed, mask) if method == "dilation" else np.maximum(seed, mask)
