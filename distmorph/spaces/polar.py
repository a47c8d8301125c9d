"""Colour as brightness, saturation and hue."""

import numpy as np

from distmorph.core.checks import real_number
from distmorph.kernels.colour import to_hsv, to_ihls, to_lsh
from distmorph.spaces.colour import ColourSpace
from distmorph.spaces.space import Space


class PolarSpace(ColourSpace):
    """Hue is an angle and has no greatest value, so its key is closeness to a reference hue."""

    names = ("luminance", "saturation", "hue")

    def __init__(
        self, reference_hue: float = 0.0, white: float | None = None, space: Space | None = None
    ) -> None:
        super().__init__(white, space)
        self.reference_hue = real_number(reference_hue, "reference_hue, in turns,", 0, 1)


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

    See Also
    --------
    LSH, HSV, CIELAB : Other colour spaces.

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

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        to_ihls(self.reference_hue % 1, rgb, white, out)


class LSH(PolarSpace):
    """Compare ``luminance``, ``saturation`` and ``hue`` under the L1 norm, as Angulo does.

    Luminance is the mean of red, green and blue. Nearer hues to the reference are greater.

    Parameters
    ----------
    reference_hue : float, default 0
        The hue that counts as greatest, in turns: 0 is red, 1/3 green and 2/3 blue.
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    See Also
    --------
    IHLS, HSV : Other spaces with a hue.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.2.2.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.LSH().transform(np.array([[[1.0, 0.5, 0]]]), channel_axis=-1).round(3)
    array([[[ 0.5  ,  0.75 , -0.083]]])
    """

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        to_lsh(self.reference_hue % 1, rgb, white, out)


class HSV(PolarSpace):
    """Compare ``value``, the greatest of red, green and blue, then ``saturation`` and ``hue``.

    Nearer hues to the reference are greater.

    Parameters
    ----------
    reference_hue : float, default 0
        The hue that counts as greatest, in turns: 0 is red, 1/3 green and 2/3 blue.
    white : float, optional
        The value of full intensity: by default 1 for floats, and an integer dtype's greatest.
    space : space, optional
        Red, green and blue, such as ``Bands([3, 2, 1])``. By default they are the bands of those
        names, or else the three bands of the image.

    See Also
    --------
    IHLS, LSH : Other spaces with a hue.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", section 10.2.2.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.HSV().transform(np.array([[[0.2, 0.8, 0.8]]]), channel_axis=-1).round(3)
    array([[[ 0.8 ,  0.75, -0.5 ]]])
    """

    names = ("value", "saturation", "hue")

    def convert(self, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
        to_hsv(self.reference_hue % 1, rgb, white, out)
