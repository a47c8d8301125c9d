"""What the colour spaces share, and those whose axes are straight."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import ClassVar

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.kernels.elementary import root
from distmorph.kernels.linear import project
from distmorph.spaces.bands import space_or_bands
from distmorph.spaces.settings import positive_number
from distmorph.spaces.space import Space

# Whole numbers, so that integer pixels of equal luminance come out exactly equal.
LUMINANCE_PER_MILLE = (299, 587, 114)
_PRIMARIES = ("red", "green", "blue")
_RGB_TO_XYZ = np.array(
    [[412453, 357580, 180423], [212671, 715160, 72169], [19334, 119193, 950227]], np.float64
)


class ColourSpace(Space):
    """Three keys made from red, green and blue, with the one for brightness first."""

    names: ClassVar[tuple[str, str, str]]
    # One level of an 8-bit image, in the keys' units.
    step: ClassVar[float] = 1 / 255

    def __init__(self, white: float | None = None, space: Space | None = None) -> None:
        self.white = None if white is None else positive_number(white, "white")
        self.space = space_or_bands(space)

    @abstractmethod
    def convert(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        """Return the keys of float64 pixels (3, ...) that run from 0 to `white`."""

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return self.names

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        keys = self.space.compute(block)
        rgb = [keys[place] for place in self._primaries(block.bands)]
        dtype = np.result_type(*rgb)
        white = self.white or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        with np.errstate(all="ignore"):
            converted = self.convert(np.array(rgb, np.float64), float(white))
            return [key.astype(np.promote_types(dtype, np.float32)) for key in converted]

    def _primaries(self, bands: Sequence[Hashable]) -> Sequence[int]:
        names = [str(name).lower() for name in self.space.key_names(bands)]
        if all(names.count(primary) == 1 for primary in _PRIMARIES):
            return [names.index(primary) for primary in _PRIMARIES]
        if len(names) != 3:
            raise DistmorphError(
                f"{type(self).__name__} needs red, green and blue, but there are {len(names)} "
                "bands; name the three, in that order, with space=Bands([...])"
            )
        return range(3)


class YIQ(ColourSpace):
    """Compare ``y``, the luminance, and then the chrominances ``i`` and ``q`` of NTSC television.

    Parameters
    ----------
    white, space
        As for `IHLS`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.YIQ().transform(np.array([[[1.0, 0, 0]]]), channel_axis=-1)
    array([[[0.299, 0.596, 0.211]]])
    """

    names = ("y", "i", "q")

    def convert(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        weights = [LUMINANCE_PER_MILLE, (596, -274, -322), (211, -523, 312)]
        return list(mix(rgb, weights) / (1000 * white))


class I1I2I3(ColourSpace):
    """Compare Ohta's ``i1`` = (R + G + B) / 3, ``i2`` = (R − B) / 2 and ``i3`` = (2G − R − B) / 4.

    They are close to the principal components of most photographs, and need no fit.

    Parameters
    ----------
    white, space
        As for `IHLS`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.I1I2I3().transform(np.array([[[1.0, 0.5, 0]]]), channel_axis=-1)
    array([[[0.5, 0.5, 0. ]]])
    """

    names = ("i1", "i2", "i3")

    def convert(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        return list(mix(rgb, [(4, 4, 4), (6, 0, -6), (-3, 6, -3)]) / (12 * white))


class CIELAB(ColourSpace):
    """Compare ``lightness``, from 0 to 100, and then ``a`` and ``b``, under the illuminant D65.

    Parameters
    ----------
    srgb : bool, default False
        Undo the sRGB gamma first, as suits photographs. Otherwise the bands count as linear.
    white, space
        As for `IHLS`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.CIELAB().transform(np.array([[[255, 0, 0]]], "uint8"), channel_axis=-1).round(1)
    array([[[53.2, 80.1, 67.2]]])
    """

    names = ("lightness", "a", "b")
    step = 1.0

    def __init__(
        self, srgb: bool = False, white: float | None = None, space: Space | None = None
    ) -> None:
        super().__init__(white, space)
        if not isinstance(srgb, bool | np.bool_):
            raise DistmorphError(f"srgb must be true or false, not {srgb!r}")
        self.srgb = bool(srgb)

    def convert(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        if self.srgb:
            rgb, white = np.array([_undo_gamma(band / white) for band in rgb]), 1
        whites = _RGB_TO_XYZ.sum(axis=1) * white
        x, y, z = map(_compress, map(np.divide, mix(rgb, _RGB_TO_XYZ), whites))
        return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def mix(bands: Sequence[np.ndarray] | np.ndarray, weights: object) -> np.ndarray:
    """Return one weighted sum of the bands for each row of weights, as float64."""
    return project(list(bands), np.zeros(len(bands)), np.atleast_2d(np.asarray(weights)))


def _undo_gamma(band: np.ndarray) -> np.ndarray:
    square = np.square((band + 0.055) / 1.055)
    return np.where(band > 0.04045, square * root(square, 5), band / 12.92)


def _compress(share: np.ndarray) -> np.ndarray:
    return np.where(share > 0.008856, root(share, 3), 7.787 * share + 16 / 116)
