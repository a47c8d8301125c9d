"""What the colour spaces share, and those whose axes are straight."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import ClassVar

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import positive_number
from distmorph.core.errors import DistmorphError
from distmorph.kernels.colour import LUMINANCE_PER_MILLE, to_cielab, to_mixtures
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space

_PRIMARIES = ("red", "green", "blue")
_BATCH = 2**13


class ColourSpace(Space):
    """Three keys made from red, green and blue, with the one for brightness first."""

    names: ClassVar[tuple[str, str, str]]
    # One level of an 8-bit image, in the keys' units.
    step: ClassVar[float] = 1 / 255

    def __init__(self, white: float | None = None, space: Space | None = None) -> None:
        self.white = None if white is None else positive_number(white, "white")
        self.space = as_space(space)

    @abstractmethod
    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        """Fill `out` with the keys of pixels that run from 0 to `white`, both float64 (3, n)."""

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return self.names

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        keys = self.space.compute(block)
        primaries = [keys[place].ravel() for place in self._primaries(block.bands)]
        dtype = np.result_type(*primaries)
        white = self.white or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        # Narrow keys are compared faster, and float32 tells apart all hues of 8-bit pixels.
        converted = np.empty((3, primaries[0].size), np.promote_types(dtype, np.float32))
        for start in range(0, converted.shape[1], _BATCH):
            rgb = np.array([band[start : start + _BATCH] for band in primaries], np.float64)
            self.convert(rgb, float(white), out := np.empty_like(rgb))
            with np.errstate(over="ignore"):
                converted[:, start : start + _BATCH] = out
        return list(converted.reshape(3, *block.shape))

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
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    See Also
    --------
    IHLS, CIELAB, I1I2I3 : Other colour spaces.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing", section 5.2.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.YIQ().transform(np.array([[[1.0, 0, 0]]]), channel_axis=-1)
    array([[[0.299, 0.596, 0.211]]])
    """

    names = ("y", "i", "q")

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        weights = LUMINANCE_PER_MILLE, (596, -274, -322), (211, -523, 312)
        to_mixtures(weights, 1000, rgb, white, out)


class I1I2I3(ColourSpace):
    """Compare Ohta's ``i1`` = (R + G + B) / 3, ``i2`` = (R − B) / 2 and ``i3`` = (2G − R − B) / 4.

    They are close to the principal components of most photographs, and need no fit.

    Parameters
    ----------
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    See Also
    --------
    PCA : The components of your own image.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing", equation 72.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.I1I2I3().transform(np.array([[[1.0, 0.5, 0]]]), channel_axis=-1)
    array([[[0.5, 0.5, 0. ]]])
    """

    names = ("i1", "i2", "i3")

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        to_mixtures(((4, 4, 4), (6, 0, -6), (-3, 6, -3)), 12, rgb, white, out)


class CIELAB(ColourSpace):
    """Compare ``lightness``, from 0 to 100, and then ``a`` and ``b``, under the illuminant D65.

    Parameters
    ----------
    srgb : bool, default False
        Undo the sRGB gamma first, as suits photographs. Otherwise the bands count as linear.
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    See Also
    --------
    IHLS, YIQ : Other colour spaces.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.2.2.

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

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        to_cielab(self.srgb, rgb, white, out)
