"""Colour as brightness, saturation and hue."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from distmorph.core.limits import real_number
from distmorph.kernels.elementary import angles
from distmorph.spaces.colour import LUMINANCE_PER_MILLE, ColourSpace, mix
from distmorph.spaces.space import Space


class PolarSpace(ColourSpace):
    """Hue is an angle and has no greatest value, so its key is closeness to a reference hue."""

    names = ("luminance", "saturation", "hue")

    def __init__(
        self, reference_hue: float = 0.0, white: float | None = None, space: Space | None = None
    ) -> None:
        super().__init__(white, space)
        self.reference_hue = real_number(reference_hue, "reference_hue, in turns,", 0, 1)

    @abstractmethod
    def measure(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        """Return brightness, saturation, and the hue's distance from red in turns, NaN for grey."""

    def convert(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        brightness, saturation, distance = self.measure(rgb, white)
        distance = np.fmax(distance, 0)
        if self.reference_hue % 1:
            hue = np.copysign(distance, rgb[1] - rgb[2])
            distance = hue - self.reference_hue
            distance = np.abs(distance - np.rint(distance))
        return brightness, saturation, 0 - distance


class IHLS(PolarSpace):
    """Compare ``luminance``, ``saturation`` and ``hue`` in the improved HLS space.

    Luminance is ``0.299 R + 0.587 G + 0.114 B`` and saturation ``max − min``, both from 0 to 1.
    The hue's key is minus its distance from the reference hue, from −0.5 to 0, so that nearer
    hues are greater. Grey has the hue of red.

    Parameters
    ----------
    reference_hue : float, default 0
        In turns: 0 is red, 1/3 green and 2/3 blue.
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.IHLS().transform(np.array([[[0, 255, 0]]], "uint8"), channel_axis=-1).round(3)
    array([[[ 0.587,  1.   , -0.333]]])
    """

    def measure(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        luminance, across, along = mix(rgb, [LUMINANCE_PER_MILLE, (0, 1, -1), (2, -1, -1)])
        chroma = rgb.max(axis=0) - rgb.min(axis=0)
        # Dividing first gives colours of one hue the very same angle.
        hue = angles(math.sqrt(3) * np.abs(across / chroma), along / chroma)
        return luminance / (1000 * white), chroma / white, hue


class LSH(PolarSpace):
    """Compare ``luminance``, ``saturation`` and ``hue`` under the L1 norm, as Angulo does.

    Luminance is the mean of red, green and blue. The hue's key is as in `IHLS`.

    Parameters
    ----------
    reference_hue, white, space
        As for `IHLS`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.LSH().transform(np.array([[[1.0, 0.5, 0]]]), channel_axis=-1).round(3)
    array([[[ 0.5  ,  0.75 , -0.083]]])
    """

    def measure(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        red, high, low = _folded(rgb)
        most, middle, least = np.maximum(red, high), np.clip(red, low, high), np.minimum(red, low)
        above, below = most - middle, middle - least
        doubled = above + below + np.maximum(above, below)
        lean = (above - below) / doubled
        sixths = np.where(red > high, 0.5 - lean, np.where(red > low, 1.5 + lean, 2.5 - lean))
        return (most + middle + least) / (3 * white), doubled / (2 * white), sixths / 6


class HSV(PolarSpace):
    """Compare ``value``, the greatest of red, green and blue, then ``saturation`` and ``hue``.

    The hue's key is as in `IHLS`.

    Parameters
    ----------
    reference_hue, white, space
        As for `IHLS`.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.HSV().transform(np.array([[[0.2, 0.8, 0.8]]]), channel_axis=-1).round(3)
    array([[[ 0.8 ,  0.75, -0.5 ]]])
    """

    names = ("value", "saturation", "hue")

    def measure(self, rgb: np.ndarray, white: float) -> Sequence[np.ndarray]:
        red, high, low = _folded(rgb)
        value = np.maximum(red, high)
        chroma = value - np.minimum(red, low)
        sixths = np.where(red >= high, high - low, 2 * chroma + (low - red)) / chroma
        return value / white, np.fmax(chroma / value, 0), sixths / 6


def _folded(rgb: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mirror the colours into the half turn from red through green to cyan."""
    return rgb[0], np.maximum(rgb[1], rgb[2]), np.minimum(rgb[1], rgb[2])
